package cli

import (
	"context"
	"fmt"
	"slices"
	"sync"

	"github.com/spf13/cobra"
)

// keptWarnings holds the first warnings of a command, for its report.
type keptWarnings struct {
	mu    sync.Mutex
	texts []string
}

const mostKeptWarnings = 100

type warningsKey struct{}

func keepingWarnings(ctx context.Context) context.Context {
	return context.WithValue(ctx, warningsKey{}, new(keptWarnings))
}

func warn(cmd *cobra.Command, message string) {
	fmt.Fprintf(cmd.ErrOrStderr(), "warning: %s\n", message)
	kept := cmd.Context().Value(warningsKey{}).(*keptWarnings)
	kept.mu.Lock()
	defer kept.mu.Unlock()
	if len(kept.texts) < mostKeptWarnings && !slices.Contains(kept.texts, message) {
		kept.texts = append(kept.texts, message)
	}
}

func warningsOf(cmd *cobra.Command) []string {
	kept := cmd.Context().Value(warningsKey{}).(*keptWarnings)
	kept.mu.Lock()
	defer kept.mu.Unlock()
	return slices.Clone(kept.texts)
}

// Command bench measures drkf's solvers beside SDPA and CSDP, and prints the tables of docs/performance.md.
// Run it from the root of the checkout, on Linux, with `make bench`.
package main

import (
	"cmp"
	"context"
	"flag"
	"fmt"
	"log"
	"os"
	"os/signal"
	"syscall"

	"github.com/drkf-ros/drkf/internal/sys/atomicfile"
)

func main() {
	log.SetFlags(0)
	slow := flag.Bool("slow", false, "also run the peers at n = 40, which takes minutes")
	library := flag.String("sdplib", "../shared/data/sdplib", "the `folder` of SDPLIB problems")
	page := flag.String("update", "", "rewrite the measured part of this `page`")
	child := flag.String("child", "", "run one `job` in this process; the benchmark starts itself with this")
	flag.Parse()

	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	var err error
	if *child != "" {
		err = runJob(ctx, *child, os.Stdout)
	} else {
		err = run(ctx, *slow, *library, *page)
	}
	stop()
	if err != nil {
		log.Fatalf("bench: %v", err)
	}
}

func run(ctx context.Context, slow bool, library, page string) (err error) {
	dir, err := os.MkdirTemp("", "drkf-bench")
	if err != nil {
		return err
	}
	defer func() { err = cmp.Or(err, os.RemoveAll(dir)) }()

	b := &bench{dir: dir, slow: slow, library: library}
	for _, part := range []func(context.Context) error{b.describe, b.steadyState, b.growth, b.stageStep, b.denseStep, b.steadyStep, b.sdplib} {
		if err := part(ctx); err != nil {
			return err
		}
	}
	fmt.Print(b.report.markdown(""))
	if page == "" {
		return nil
	}
	old, err := os.ReadFile(page)
	if err != nil {
		return err
	}
	updated, err := b.report.into(string(old))
	if err != nil {
		return fmt.Errorf("%s: %w", page, err)
	}
	return atomicfile.WriteFile(page, []byte(updated))
}

// bench is one run. Each of its parts adds to the report.
type bench struct {
	dir     string // holds the exported problems, and is where the peers run
	slow    bool
	library string
	report  report
}

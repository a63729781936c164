package cli

import (
	"fmt"
	"io"
	"os"
	"time"

	"github.com/schollz/progressbar/v3"
	"golang.org/x/term"
)

// progress shows how far a long job is: as a bar on a terminal, and else as a line now and then.
type progress struct {
	out      io.Writer
	terminal bool
	bar      *progressbar.ProgressBar

	phase   string
	printed time.Time
}

func newProgress(out io.Writer) *progress {
	file, ok := out.(*os.File)
	return &progress{out: out, terminal: ok && term.IsTerminal(int(file.Fd()))}
}

// show takes the share of the job that is done.
func (p *progress) show(phase string, done float64) {
	const steps, interval = 1000, 10 * time.Second
	if !p.terminal {
		if phase != p.phase || time.Since(p.printed) > interval {
			fmt.Fprintf(p.out, "%3.0f%% %s\n", 100*done, phase)
			p.phase, p.printed = phase, time.Now()
		}
		return
	}
	if p.bar == nil {
		p.bar = progressbar.NewOptions(steps, progressbar.OptionSetWriter(p.out), progressbar.OptionSetWidth(30),
			progressbar.OptionSetPredictTime(false), progressbar.OptionThrottle(100*time.Millisecond), progressbar.OptionClearOnFinish())
	}
	p.bar.Describe(fmt.Sprintf("%-20s", phase))
	_ = p.bar.Set(int(done * steps)) // A bar that cannot be drawn does not stop the job.
}

// close takes the bar off the screen.
func (p *progress) close() {
	if p.bar != nil {
		_ = p.bar.Finish() // As in show.
		p.bar = nil
	}
}

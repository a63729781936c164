package tune

import "sync"

// progress reports the share of the work that is done. A search does not know how many runs it will
// take, so within a phase the share closes in on the phase's end.
type progress struct {
	report func(phase string, done float64)

	mutex       sync.Mutex
	phase       string
	done, limit float64
	pace        float64
}

// begin starts a phase that ends at limit, after about so many ticks.
func (p *progress) begin(phase string, limit float64, ticks int) {
	p.phase, p.done, p.limit, p.pace = phase, p.limit, limit, 1.5/float64(ticks+1)
	p.report(p.phase, p.done)
}

// tick counts one piece of work. Any goroutine may call it.
func (p *progress) tick() {
	p.mutex.Lock()
	defer p.mutex.Unlock()
	p.done += p.pace * (p.limit - p.done)
	p.report(p.phase, p.done)
}

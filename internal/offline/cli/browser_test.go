package cli

import (
	"bufio"
	"encoding/json"
	"fmt"
	"net/url"
	"os"
	"os/exec"
	"strings"
	"testing"
	"time"
)

// browser drives one page of a headless Chromium over the DevTools protocol, on a pair of pipes.
// Its mouse events are real ones, and the page's security policy is in force.
type browser struct {
	*testing.T
	commands *os.File
	replies  *bufio.Reader
	session  string
	sent     int
	// complaints holds the page's exceptions, its console, and its requests for anything but itself.
	complaints []string
	loaded     bool
}

func (b *browser) check(err error) {
	b.Helper()
	if err != nil {
		b.Fatal(err)
	}
}

func findBrowser(t *testing.T) string {
	for _, name := range []string{"chromium", "chromium-browser", "google-chrome"} {
		if path, err := exec.LookPath(name); err == nil {
			return path
		}
	}
	t.Skip("chromium is not on PATH, so the report is not loaded in a browser")
	return ""
}

// newBrowser starts one that can resolve no host.
func newBrowser(t *testing.T) *browser {
	t.Helper()
	b, program := &browser{T: t}, findBrowser(t)
	profile, err := os.MkdirTemp("", "drkf-browser")
	b.check(err)
	theirCommands, commands, err := os.Pipe()
	b.check(err)
	replies, theirReplies, err := os.Pipe()
	b.check(err)
	cmd := exec.Command(program, "--headless", "--disable-gpu", "--no-first-run", "--disable-background-networking", "--disable-component-update",
		"--disable-sync", "--no-proxy-server", "--host-resolver-rules=MAP * ~NOTFOUND", "--window-size=1200,900", "--user-data-dir="+profile, "--remote-debugging-pipe")
	if os.Geteuid() == 0 {
		cmd.Args = append(cmd.Args, "--no-sandbox")
	}
	cmd.ExtraFiles = []*os.File{theirCommands, theirReplies}
	b.check(cmd.Start())
	t.Cleanup(func() {
		_ = commands.Close() // That asks it to quit.
		stuck := time.AfterFunc(time.Minute, func() { _ = cmd.Process.Kill() })
		_ = cmd.Wait()
		stuck.Stop()
		_ = replies.Close()
		_ = os.RemoveAll(profile) // Its helpers may still be writing there.
	})
	b.check(theirCommands.Close())
	b.check(theirReplies.Close())
	b.check(replies.SetReadDeadline(time.Now().Add(5 * time.Minute)))
	b.commands, b.replies = commands, bufio.NewReader(replies)

	var opened struct{ TargetID, SessionID string }
	b.call("Target.createTarget", map[string]any{"url": "about:blank"}, &opened)
	b.call("Target.attachToTarget", map[string]any{"targetId": opened.TargetID, "flatten": true}, &opened)
	b.session = opened.SessionID
	for _, domain := range []string{"Page", "Runtime", "Log", "Network"} {
		b.call(domain+".enable", map[string]any{}, new(any))
	}
	return b
}

type devToolsMessage struct {
	ID                    int
	Method                string
	Params, Result, Error json.RawMessage
}

// receive reads one message, and notes it if it is an event.
func (b *browser) receive() (m devToolsMessage) {
	b.Helper()
	text, err := b.replies.ReadBytes(0)
	b.check(err)
	b.check(json.Unmarshal(text[:len(text)-1], &m))
	switch m.Method {
	case "Page.loadEventFired":
		b.loaded = true
	case "Runtime.exceptionThrown", "Runtime.consoleAPICalled", "Log.entryAdded":
		b.complaints = append(b.complaints, string(m.Params))
	case "Page.javascriptDialogOpening":
		b.Fatalf("the page opened a dialog: %s", m.Params)
	case "Network.requestWillBeSent":
		var event struct {
			Type    string
			Request struct{ URL string }
		}
		b.check(json.Unmarshal(m.Params, &event))
		if event.Type != "Document" && !strings.HasPrefix(event.Request.URL, "data:") {
			b.complaints = append(b.complaints, "a request for "+event.Request.URL)
		}
	}
	return m
}

func (b *browser) call(method string, params map[string]any, result any) {
	b.Helper()
	b.sent++
	command := map[string]any{"id": b.sent, "method": method, "params": params}
	if b.session != "" {
		command["sessionId"] = b.session
	}
	text, err := json.Marshal(command)
	b.check(err)
	_, err = b.commands.Write(append(text, 0))
	b.check(err)
	m := b.receive()
	for m.ID != b.sent {
		m = b.receive()
	}
	if m.Error != nil {
		b.Fatalf("%s: %s", method, m.Error)
	}
	b.check(json.Unmarshal(m.Result, result))
}

func (b *browser) open(path string) {
	b.Helper()
	b.loaded = false
	b.call("Page.navigate", map[string]any{"url": (&url.URL{Scheme: "file", Path: path}).String()}, new(any))
	for !b.loaded {
		b.receive()
	}
}

// evaluate returns the value of a JavaScript expression, once the page has drawn all that was pending.
func evaluate[T any](b *browser, format string, args ...any) T {
	b.Helper()
	var reply struct {
		Result           struct{ Value T }
		ExceptionDetails json.RawMessage
	}
	expression := "new Promise(done => requestAnimationFrame(() => requestAnimationFrame(done))).then(() => " + fmt.Sprintf(format, args...) + ")"
	b.call("Runtime.evaluate", map[string]any{"expression": expression, "returnByValue": true, "awaitPromise": true}, &reply)
	if reply.ExceptionDetails != nil {
		b.Fatalf("%s: %s", expression, reply.ExceptionDetails)
	}
	return reply.Result.Value
}

// area is the part of a plot inside its axes, in the window's pixels.
type area struct {
	*browser
	X, Y, Width, Height float64
}

// plot scrolls to the first plot of a section.
func (b *browser) plot(section string) area {
	b.Helper()
	selector := "#" + section + " .u-over"
	evaluate[any](b, "document.querySelector(%q).scrollIntoView({block: 'center'})", selector)
	a := evaluate[area](b, "document.querySelector(%q).getBoundingClientRect().toJSON()", selector)
	a.browser = b
	return a
}

// mouse sends an event at shares of the area's width and height.
func (a area) mouse(kind string, x, y float64, button string, clicks int) {
	a.Helper()
	a.call("Input.dispatchMouseEvent", map[string]any{"type": kind, "x": a.X + x*a.Width, "y": a.Y + y*a.Height, "button": button, "clickCount": clicks}, new(any))
}

// hover returns the lines of the tip that shows halfway up, at a share of the width.
func (a area) hover(x float64) []string {
	a.Helper()
	a.mouse("mouseMoved", x, 0.5, "none", 0)
	return evaluate[[]string](a.browser, "[...document.querySelectorAll('.tip > *')].map(line => line.textContent)")
}

// drag selects a box between two shares of the area's diagonal.
func (a area) drag(from, to float64) {
	a.Helper()
	a.mouse("mouseMoved", from, from, "none", 0)
	a.mouse("mousePressed", from, from, "left", 1)
	a.mouse("mouseMoved", to, to, "left", 0)
	a.mouse("mouseReleased", to, to, "left", 1)
}

func (a area) doubleClick() {
	a.Helper()
	for clicks := range 2 {
		a.mouse("mousePressed", 0.5, 0.5, "left", clicks+1)
		a.mouse("mouseReleased", 0.5, 0.5, "left", clicks+1)
	}
}

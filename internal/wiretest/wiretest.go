// Package wiretest gives tests the samples in testdata/wire, which were captured from real ROS 2.
package wiretest

import (
	"encoding/hex"
	"encoding/json"
	"os"
	"testing"

	"github.com/drkf-ros/drkf/internal/checkout"
)

// Hex is bytes that a JSON file spells in hexadecimal.
type Hex []byte

// UnmarshalText decodes hexadecimal digits.
func (h *Hex) UnmarshalText(text []byte) (err error) {
	*h, err = hex.DecodeString(string(text))
	return err
}

// A Message is a value and the bytes that ROS 2 made of it.
type Message struct {
	Type, Case string
	Value      json.RawMessage
	CDR        Hex `json:"cdr_hex"`
	DirtyCDR   Hex `json:"cdr_hex_dirty_padding"` // the same with stale bytes as padding; may be absent
}

// Messages returns the samples of messages.json.
func Messages(t testing.TB) (messages []Message) {
	t.Helper()
	Load(t, "messages.json", &messages)
	return messages
}

// Load decodes one of the JSON files into v.
func Load(t testing.TB, name string, v any) {
	t.Helper()
	data, err := os.ReadFile(checkout.Path("testdata/wire/" + name))
	if err == nil {
		err = json.Unmarshal(data, v)
	}
	if err != nil {
		t.Fatal(err)
	}
}

package testenv

import (
	"encoding/hex"
	"encoding/json"
	"os"
	"testing"
)

// Hex is bytes that a JSON file spells in hexadecimal.
type Hex []byte

// UnmarshalText decodes hexadecimal digits.
func (h *Hex) UnmarshalText(text []byte) (err error) {
	*h, err = hex.DecodeString(string(text))
	return err
}

// A WireMessage is a value and the bytes that ROS 2 made of it.
type WireMessage struct {
	Type, Case string
	Value      json.RawMessage
	CDR        Hex `json:"cdr_hex"`
	DirtyCDR   Hex `json:"cdr_hex_dirty_padding"` // the same with stale bytes as padding; may be absent
}

// WireMessages returns the samples of messages.json.
func WireMessages(t testing.TB) (messages []WireMessage) {
	t.Helper()
	LoadWire(t, "messages.json", &messages)
	return messages
}

// LoadWire decodes one of the JSON files in testdata/wire into v.
func LoadWire(t testing.TB, name string, v any) {
	t.Helper()
	data, err := os.ReadFile(Path("testdata/wire/" + name))
	if err == nil {
		err = json.Unmarshal(data, v)
	}
	if err != nil {
		t.Fatal(err)
	}
}

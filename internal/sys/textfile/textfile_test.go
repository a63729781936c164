package textfile

import (
	"encoding/binary"
	"errors"
	"io"
	"io/fs"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"testing/iotest"
	"unicode/utf16"
	"unicode/utf8"
)

func decode(stored string) (string, error) {
	r, err := NewReader(iotest.OneByteReader(strings.NewReader(stored)), "file")
	if err != nil {
		return "", err
	}
	text, err := io.ReadAll(r)
	return string(text), err
}

func TestEncodings(t *testing.T) {
	const line = "x: 1 # µ 漢字 😀\n"
	for _, want := range []string{line, strings.Repeat(line, headSize/4)} {
		for _, text := range []string{want, "\ufeff" + want, strings.ReplaceAll(want, "\n", "\r\n"), strings.ReplaceAll(want, "\n", "\r")} {
			forms := []string{text}
			for _, order := range []binary.ByteOrder{binary.LittleEndian, binary.BigEndian} {
				for _, units := range []any{utf16.Encode([]rune(text)), []rune(text)} {
					stored, err := binary.Append(nil, order, units)
					if err != nil {
						t.Fatal(err)
					}
					forms = append(forms, string(stored))
				}
			}
			for _, stored := range forms {
				if got, err := decode(stored); err != nil || got != want {
					t.Errorf("%.40q gave %.40q, %v", stored, got, err)
				}
			}
		}
	}
}

func TestRepairs(t *testing.T) {
	for stored, want := range map[string]string{
		"":                       "",
		"\xb5s \xb0 \x80":        "µs ° €",
		"a\n\ufeffb\n\x1a":       "a\nb\n",
		"a\r\r\nb\n\n":           "a\n\nb\n\n",
		"1,2\n\x00\x00\x00\x00":  "1,2\n\x00\x00\x00\x00",
		"\x1b[33mwarning\x1b[0m": "\x1b[33mwarning\x1b[0m",
	} {
		if got, err := decode(stored); err != nil || got != want {
			t.Errorf("%q gave %q, %v; want %q", stored, got, err, want)
		}
	}
}

func TestBinary(t *testing.T) {
	for stored, want := range map[string]string{
		"PK\x03\x04rest":                      "workbook",
		"\x1f\x8b\x08":                        "gzip",
		"\x89MCAP0\r\n":                       "MCAP",
		"\x7fELF\x02\x01\x01\x00\x00\x00\x03": "control characters",
	} {
		if _, err := decode(stored); !errors.Is(err, ErrBinary) || !strings.Contains(err.Error(), want) {
			t.Errorf("%q gave %v, want an error with %q", stored, err, want)
		}
	}
}

func TestRead(t *testing.T) {
	path := filepath.Join(t.TempDir(), "robot.yaml")
	if _, err := Read(path, 10); !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("a missing file gave %v", err)
	}
	for _, c := range []struct {
		stored    string
		limit     int64
		text, err string
	}{
		{"a: 1\r\n", 6, "a: 1\n", ""},
		{"a: 1\r\n", math.MaxInt64, "a: 1\n", ""},
		{"a: 1\r\n", 5, "", "robot.yaml: larger than the limit of 5 bytes"},
		{"a: 1\n\x00\x00", 100, "", "robot.yaml: not a text file"},
	} {
		if err := os.WriteFile(path, []byte(c.stored), 0o600); err != nil {
			t.Fatal(err)
		}
		text, err := Read(path, c.limit)
		if string(text) != c.text || (err == nil) != (c.err == "") || err != nil && !strings.Contains(err.Error(), c.err) {
			t.Errorf("%+v gave %q, %v", c, text, err)
		}
	}
}

func FuzzNewReader(f *testing.F) {
	for _, seed := range []string{"a\r\n\xb5", "\xff\xfea\x00\x00\xd8", "\x00\x00\x00a\x00\x00\x00b"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, stored string) {
		text, err := decode(stored)
		if err != nil && !errors.Is(err, ErrBinary) || !utf8.ValidString(text) || strings.ContainsAny(text, "\r\ufeff") {
			t.Errorf("got %q, %v", text, err)
		}
	})
}

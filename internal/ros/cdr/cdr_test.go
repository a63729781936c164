package cdr

import (
	"bytes"
	"encoding/hex"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"
	"pgregory.net/rapid"
)

func fromHex(t *testing.T, digits string) []byte {
	t.Helper()
	b, err := hex.DecodeString(strings.Join(strings.Fields(digits), ""))
	if err != nil {
		t.Fatal(err)
	}
	return b
}

type item struct {
	Label string
	Flags []bool
}

type sample struct {
	Small   int16
	Wide    [2]float64
	None    []float64
	ItemIDs []item
}

var example = sample{Small: -2, Wide: [2]float64{1, -2}, ItemIDs: []item{{"hi", []bool{true, false}}}}

const (
	littleEndian = `00010000 feff 000000000000 000000000000f03f 00000000000000c0 00000000
		01000000 03000000 686900 00 02000000 0100`
	// with stale padding, a bool that is not 1, and trailing bytes
	bigEndian = `00000000 fffe aaaaaaaaaaaa 3ff0000000000000 c000000000000000 00000000
		00000001 00000003 686900 aa 00000002 0700 aaaa`
)

func TestAlignmentCountsFromTheHeader(t *testing.T) {
	want := append([]byte("abc"), fromHex(t, littleEndian)...)
	if got := Marshal([]byte("abc"), &example); !bytes.Equal(got, want) {
		t.Errorf("got  %x\nwant %x", got, want)
	}
}

func TestBothByteOrders(t *testing.T) {
	for _, digits := range []string{littleEndian, bigEndian} {
		var got sample
		if err := Unmarshal(fromHex(t, digits), &got); err != nil {
			t.Fatal(err)
		}
		if diff := cmp.Diff(example, got); diff != "" {
			t.Error(diff)
		}
	}
}

func TestErrorsNameTheField(t *testing.T) {
	for want, digits := range map[string]string{
		"2 bytes are too few for a CDR header":                       "0001",
		"encapsulation 0x0007 is not plain CDR (0x0000 or 0x0001)":   "00070000",
		"wide: needs 16 bytes, but 0 remain":                         "00010000 feff",
		"item_ids: has length 4294967295, but only 14 bytes remain":  strings.Replace(littleEndian, "01000000 03", "ffffffff 03", 1),
		"item_ids[0].label: the string does not end in NUL":          strings.Replace(littleEndian, "686900", "686969", 1),
		"item_ids[0].flags: has length 3, but only 2 bytes remain":   strings.Replace(littleEndian, "02000000", "03000000", 1),
		"item_ids[0].label: has length 99, but only 10 bytes remain": strings.Replace(littleEndian, "03000000", "63000000", 1),
	} {
		if err := Unmarshal(fromHex(t, digits), new(sample)); err == nil || err.Error() != want {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}

type everything struct {
	A uint8
	B []int64
	C [3]int16
	D []struct{}
	E []struct{ Only uint32 }
	F struct{}
	G []string
	H [][2]float32
	I []sample
}

// The destination is reused, so what an earlier value left in it must not show.
func TestRoundTrip(t *testing.T) {
	var got everything
	rapid.Check(t, func(t *rapid.T) {
		want := rapid.Make[everything]().Draw(t, "value")
		data := Marshal(nil, &want)
		cut := rapid.IntRange(0, len(data)-1).Draw(t, "cut")
		if Unmarshal(data[:cut], &got) == nil {
			t.Fatalf("%d bytes of %d were accepted", cut, len(data))
		}
		if err := Unmarshal(data, &got); err != nil {
			t.Fatal(err)
		}
		clear(data)
		if diff := cmp.Diff(want, got, cmpopts.EquateEmpty()); diff != "" {
			t.Fatal(diff)
		}
	})
}

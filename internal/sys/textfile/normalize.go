package textfile

import (
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/transform"
)

const (
	byteOrderMark = '\ufeff'
	endOfFileMark = '\x1a' // Ctrl-Z, which Windows's copy command appends
)

// normalizer is a transform.Transformer that makes valid UTF-8 with "\n" line
// ends. It drops marks wherever they stand, since files get concatenated.
type normalizer struct {
	afterCR bool
}

func (n *normalizer) Reset() { n.afterCR = false }

func (n *normalizer) Transform(dst, src []byte, atEOF bool) (written, read int, err error) {
	for read < len(src) {
		if len(dst)-written < utf8.UTFMax {
			return written, read, transform.ErrShortDst
		}
		r, size := rune(src[read]), 1
		if r >= utf8.RuneSelf {
			if !atEOF && !utf8.FullRune(src[read:]) {
				return written, read, transform.ErrShortSrc
			}
			if r, size = utf8.DecodeRune(src[read:]); size == 1 {
				r = charmap.Windows1252.DecodeByte(src[read])
			}
		}
		read += size
		endsCRLF := n.afterCR && r == '\n'
		if n.afterCR = r == '\r'; n.afterCR {
			r = '\n'
		}
		if !endsCRLF && r != byteOrderMark && r != endOfFileMark {
			written += utf8.EncodeRune(dst[written:], r)
		}
	}
	return written, read, nil
}

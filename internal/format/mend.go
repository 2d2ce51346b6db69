package format

import "bytes"

// quotedBreak stands in for a line feed inside quotes. No text has it: it is the ASCII record separator.
const quotedBreak = 0x1e

func countLines(text []byte) int64 {
	return int64(bytes.Count(text, []byte{'\n'}) + bytes.Count(text, []byte{quotedBreak}))
}

// mendLines makes each record one line that ends in a line feed, in place, and returns where the last whole one
// ends. The text starts at a record, and quotes count only if there is a delimiter. Mending twice does no harm.
func mendLines(text []byte, delimiter byte) int {
	for p := 0; ; p++ {
		i := bytes.IndexByte(text[p:], '\r')
		if i < 0 {
			break
		}
		if p += i; p+1 < len(text) && text[p+1] != '\n' && text[p+1] != quotedBreak {
			text[p] = '\n'
		}
	}
	for p := 0; delimiter != 0; {
		i := bytes.IndexByte(text[p:], '"')
		if i < 0 {
			break
		}
		if p += i + 1; !startsField(text, p-1, delimiter) {
			continue
		}
		end := closingQuote(text, p)
		if bytes.IndexByte(text[p:end], '\n') >= 0 && text[bytes.LastIndexByte(text[:p], '\n')+1] == '#' {
			continue // a stray quote in a comment must not swallow rows
		}
		for ; p < end; p++ {
			if text[p] == '\n' {
				text[p] = quotedBreak
			}
		}
		p = min(end+1, len(text))
	}
	return wholeLines(text)
}

// startsField reports whether only padding lies between text[p] and the start of its field.
func startsField(text []byte, p int, delimiter byte) bool {
	for ; p > 0 && text[p-1] != delimiter && text[p-1] != '\n'; p-- {
		if !isBlank(text[p-1]) {
			return false
		}
		if delimiter == ' ' {
			break
		}
	}
	return true
}

// closingQuote returns the offset of the quote that ends a field whose content starts at p, or len(text).
func closingQuote(text []byte, p int) int {
	for {
		i := bytes.IndexByte(text[p:], '"')
		if i < 0 {
			return len(text)
		}
		if p += i + 1; p == len(text) || text[p] != '"' {
			return p - 1
		}
		p++
	}
}

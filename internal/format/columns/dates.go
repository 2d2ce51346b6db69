package columns

import (
	"bytes"
	"slices"
	"strings"
	"time"

	"proxfit/internal/format"
	"proxfit/internal/format/scan"
)

// dateOrders returns the orders to try for the option given, the likelier first: slashes are American.
func dateOrders(cells [][]byte, option string) []format.Notation {
	orders := []format.Notation{{Date: format.YearFirst}, {Date: format.DayFirst}, {Date: format.MonthFirst}}
	switch {
	case option != "auto":
		return []format.Notation{{Date: option}}
	case len(cells) > 0 && bytes.ContainsRune(cells[0], '/'):
		slices.Reverse(orders[1:])
	}
	return orders
}

const secondsPerDay = 24 * 60 * 60

// parseDate returns the days from the start of 1970 to a date, which may have a time, or the part of a day up to a time
// alone. A time without a zone is in UTC. time.Parse would have to try dozens of layouts.
func parseDate(cell []byte, order string) (float64, bool) {
	s := dateScanner{cell}
	var days int64
	if timeAlone := len(cell) > 2 && cell[0] != ':' && (cell[1] == ':' || cell[2] == ':'); !timeAlone {
		date, ok := s.date(order)
		if !ok || len(s.rest) == 0 {
			return float64(date), ok
		}
		days = date
		s.skip("T ,")
	}
	seconds, ok := s.clock()
	return float64(days) + seconds/secondsPerDay, ok && len(s.rest) == 0
}

// Days returns, to the bit, the number that a moment's text would be read as.
func Days(t time.Time) float64 {
	intoDay := (t.Unix()%secondsPerDay + secondsPerDay) % secondsPerDay
	seconds := float64(intoDay%60*1e9+int64(t.Nanosecond()))/1e9 + float64(intoDay-intoDay%60)
	return float64((t.Unix()-intoDay)/secondsPerDay) + seconds/secondsPerDay
}

// A dateScanner takes the parts of a date from the start of a text.
type dateScanner struct{ rest []byte }

// skip passes over any of these bytes, which are no digits, and reports whether there were some.
func (s *dateScanner) skip(set string) (found bool) {
	for len(s.rest) > 0 && !scan.IsDigit(s.rest[0]) && strings.IndexByte(set, s.rest[0]) >= 0 {
		s.rest, found = s.rest[1:], true
	}
	return found
}

// number takes up to so many digits, and returns how many there were.
func (s *dateScanner) number(most int) (value, digits int) {
	for ; digits < min(most, len(s.rest)) && scan.IsDigit(s.rest[digits]); digits++ {
		value = 10*value + int(s.rest[digits]-'0')
	}
	s.rest = s.rest[digits:]
	return value, digits
}

// word takes one of these words in any case, or its first three letters or more, and returns its place from 1, or 0.
func (s *dateScanner) word(words []string) int {
	n := 0
	for n < len(s.rest) && s.rest[n]|0x20-'a' < 26 {
		n++
	}
	for k := 0; k < len(words) && n > 0; k++ {
		if word := words[k]; min(3, len(word)) <= n && n <= len(word) && strings.EqualFold(string(s.rest[:n]), word[:n]) {
			s.rest = s.rest[n:]
			return k + 1
		}
	}
	return 0
}

var (
	monthNames   = strings.Fields("january february march april may june july august september october november december")
	weekdayNames = strings.Fields("monday tuesday wednesday thursday friday saturday sunday")
	halfDayNames = []string{"am", "pm"}
	utcNames     = []string{"z", "utc", "gmt"}
)

// A datePart is a number with so many digits, or with none a month by its name.
type datePart struct{ value, digits int }

func (s *dateScanner) part(mostDigits int) (p datePart) {
	p.value, p.digits = s.number(mostDigits)
	if p.digits == 0 {
		p.value = s.word(monthNames)
	}
	return p
}

// isoDate is a shortcut for the form 2024-01-31.
func (s *dateScanner) isoDate() (year, month, day datePart, ok bool) {
	const size = len(time.DateOnly)
	text := s.rest
	if len(text) < size || text[4] != '-' || text[7] != '-' || len(text) > size && scan.IsDigit(text[size]) {
		return year, month, day, false
	}
	largest := byte(0)
	pair := func(p int) int {
		largest = max(largest, text[p]-'0', text[p+1]-'0')
		return 10*int(text[p]-'0') + int(text[p+1]-'0')
	}
	year, month, day = datePart{100*pair(0) + pair(2), 4}, datePart{pair(5), 2}, datePart{pair(8), 2}
	if largest <= 9 {
		s.rest = text[size:]
	}
	return year, month, day, largest <= 9
}

func (s *dateScanner) date(order string) (days int64, ok bool) {
	const separators, yearDigits = "-/., ", 4
	if year, month, day, usual := s.isoDate(); usual {
		return civilDays(year, month, day)
	}
	if s.word(weekdayNames) > 0 {
		s.skip(separators)
	}
	compact := len(s.rest) > 8 && s.rest[8] == 'T' && !bytes.ContainsAny(s.rest[:8], separators) // 20240131T120000
	first := s.part(yearDigits)
	if compact {
		return civilDays(first, s.part(2), s.part(2))
	}
	if !s.skip(separators) {
		return 0, false
	}
	second, firstDay := s.part(yearDigits), datePart{1, 1}
	switch {
	case len(s.rest) == 0 && first.digits == yearDigits && second.digits != 1: // 2024-01, but not the number 2024.1
		return civilDays(first, second, firstDay)
	case len(s.rest) == 0 && first.digits == 0 && second.digits == yearDigits:
		return civilDays(second, first, firstDay)
	case !s.skip(separators):
		return 0, false
	}
	switch third := s.part(yearDigits); {
	case first.digits == yearDigits:
		return civilDays(first, second, third)
	case first.digits == 0 || second.digits > 0 && order == format.MonthFirst:
		return civilDays(third, first, second)
	case second.digits == 0 || order == format.DayFirst:
		return civilDays(third, second, first)
	}
	return 0, false
}

// civilDays counts from the start of 1970. A year of two digits is from 1969 to 2068, as in POSIX.
func civilDays(year, month, day datePart) (int64, bool) {
	if year.digits == 2 {
		year.value = 1969 + (year.value+31)%100
	}
	written := year.value >= 1000 && month.digits <= 2 && 1 <= day.digits && day.digits <= 2
	if !written || month.value < 1 || month.value > 12 || day.value < 1 {
		return 0, false
	}
	months := uint(12*year.value + month.value - 3)
	days := monthStart(months) + int64(day.value-1)
	return days, days < monthStart(months+1)
}

// monthStart takes the months since March of the year 0, so that a leap day ends its year. It spares a time.Date for each cell.
func monthStart(months uint) int64 {
	const daysTo1970 = 719_468
	year, month := months/12, months%12
	return int64(365*year+year/4-year/100+year/400+(153*month+2)/5) - daysTo1970
}

// clock takes a time of day, with its zone, and returns the seconds since midnight in UTC.
func (s *dateScanner) clock() (seconds float64, ok bool) {
	hour, _ := s.number(2)
	s.skip(":")
	minute, digits := s.number(2)
	s.skip(":")
	if x, end, found := scan.Number(s.rest, 0, '.'); found && scan.IsDigit(s.rest[0]) {
		seconds, s.rest = x, s.rest[end:]
	}
	ok = digits == 2 && hour <= 24 && minute < 60 && seconds < 61
	s.skip(" ")
	if half := s.word(halfDayNames); half > 0 {
		hour = hour%12 + 12*(half-1)
	}
	s.skip(" ")
	s.word(utcNames)
	sign := 0
	if s.skip("+") {
		sign = 1
	} else if s.skip("-") {
		sign = -1
	}
	if sign != 0 {
		hours, _ := s.number(2)
		s.skip(":")
		minutes, _ := s.number(2)
		minute -= sign * (60*hours + minutes)
	}
	return seconds + float64(60*(60*hour+minute)), ok
}

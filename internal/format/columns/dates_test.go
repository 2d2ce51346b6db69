package columns

import (
	"fmt"
	"math"
	"testing"
	"time"

	"pgregory.net/rapid"

	"proxfit/internal/format"
	"proxfit/internal/testkit"
)

// Package time is the reference.
func TestDatesInManyLayouts(t *testing.T) {
	layouts := map[string][]string{
		format.YearFirst: {
			time.DateOnly, time.DateTime, time.RFC3339Nano, time.RFC1123Z, "2006/1/2", "2006-01", "20060102T150405", "2006-01-02 15:04 -0700",
			"Jan 2, 2006", "Monday, January 2, 2006 3:04 PM", "2-Jan-06", "Jan 2006",
		},
		format.DayFirst:   {"02/01/2006", "2.1.06 15:04", "02-01-2006"},
		format.MonthFirst: {"1/2/2006 3:04:05 pm", "01/02/06"},
	}
	testkit.Property(t, func(r *rapid.T) {
		zone := time.FixedZone("", 900*rapid.IntRange(-48, 48).Draw(r, "zone"))
		moment := time.UnixMilli(rapid.Int64Range(1e8, 3e12).Draw(r, "time")).In(zone)
		for order, some := range layouts {
			for _, layout := range some {
				text := moment.Format(layout)
				want, err := time.Parse(layout, text)
				if days, ok := parseDate([]byte(text), order); err != nil || !ok || math.Abs(days*secondsPerDay-float64(want.UnixMilli())/1e3) > 1e-5 {
					r.Fatalf("%q is %v days (%t), not %v", text, days, ok, want)
				}
			}
		}
	})
}

func TestEachMonthEndsWhereItShould(t *testing.T) {
	for months := 12 * 1000; months < 12*2500; months++ {
		last := time.Date(0, time.Month(months+2), 0, 0, 0, 0, 0, time.UTC)
		days, ok := parseDate([]byte(last.Format(time.DateOnly)), format.YearFirst)
		_, beyond := parseDate(fmt.Append(nil, last.Format("2006-01-"), last.Day()+1), format.YearFirst)
		if !ok || beyond || days*secondsPerDay != float64(last.Unix()) {
			t.Fatalf("%v is %v days (%t), and the day after is a date: %t", last, days, ok, beyond)
		}
	}
}

var notDates = []string{"", "2023-02-29", "2024-13-01", "31/04/2024", "1.2.3", "2024", "2024.1", "12:60", "May", "1 2", "2024-01-01 noon", "10.0.0.1", "2024-01-011"}

func TestWhatIsNoDate(t *testing.T) {
	for _, text := range notDates {
		if days, ok := parseDate([]byte(text), format.DayFirst); ok {
			t.Errorf("%q is read as %v", text, days)
		}
	}
}

// FuzzCells demands finite numbers, and a canonical spelling that is its own and hashes alike.
func FuzzCells(f *testing.F) {
	for _, text := range append(notDates, "Mon, 2 Jan 2006 15:04:05.5 +01:00", "($1,200.50)", "+1.50", "++0", "-.0", "1.0e3", "TRUE") {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		for _, n := range []format.Notation{{Date: format.DayFirst}, {Unit: "$"}} {
			if x, ok := readNumber([]byte(text), format.Dialect{}, &n); ok && x-x != 0 {
				t.Errorf("%q is %v", text, x)
			}
		}
		clean := format.CleanText(text)
		once := canonical(clean, '.')
		if canonical(once, '.') != once || clean == text && hashCategory([]byte(text), '.') != hashCategory([]byte(once), '.') {
			t.Errorf("%q becomes %q, and then %q", text, once, canonical(once, '.'))
		}
	})
}

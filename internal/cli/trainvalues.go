package cli

import (
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/dustin/go-humanize"
)

// given returns an optional flag's value, or zero.
func given[T any](flag *T) (value T) {
	if flag != nil {
		return *flag
	}
	return value
}

func numbers[T ~float64](values []T) []float64 {
	var plain []float64
	for _, value := range values {
		plain = append(plain, float64(value))
	}
	return plain
}

// These types refuse, while the flags are parsed, the values that make no sense.
type (
	nonNegative float64
	positive    float64
	whole       int // from 0
	count       int // from 1
	duration    time.Duration
	byteSize    int64
)

func (n *nonNegative) UnmarshalText(text []byte) error {
	x, err := strconv.ParseFloat(string(text), 64)
	*n = nonNegative(math.Abs(x))
	return expect(err == nil && x >= 0 && x <= math.MaxFloat64, text, "a finite number that is not negative")
}

func (p *positive) UnmarshalText(text []byte) error {
	err := (*nonNegative)(p).UnmarshalText(text)
	return expect(err == nil && *p > 0, text, "a finite number above 0")
}

func (w *whole) UnmarshalText(text []byte) error {
	x, err := strconv.ParseFloat(string(text), 64) // so that 1e6 will do
	*w = whole(x)
	return expect(err == nil && x >= 0 && x <= 1<<53 && x == math.Trunc(x), text, "a whole number that is not negative")
}

func (c *count) UnmarshalText(text []byte) error {
	err := (*whole)(c).UnmarshalText(text)
	return expect(err == nil && *c > 0, text, "a whole number above 0")
}

// slurmTime matches D-H[:M[:S]] and [H:]M:S.
var slurmTime = regexp.MustCompile(`^(?:(\d{1,5})-(\d+)(?::(\d+)(?::(\d+))?)?|(?:(\d+):)?(\d+):(\d+))$`)

// UnmarshalText also takes Slurm's spellings, but for a bare number, which is in seconds.
func (d *duration) UnmarshalText(text []byte) error {
	t, err := time.ParseDuration(string(text))
	if err != nil && strings.Trim(string(text), "0123456789.") == "" {
		t, err = time.ParseDuration(string(text) + "s")
	}
	if p := slurmTime.FindStringSubmatch(string(text)); p != nil {
		days, _ := strconv.Atoi(p[1]) // 0 if there are none
		t, err = time.ParseDuration(fmt.Sprintf("%dh0%sh0%sm0%ss", 24*days, p[2]+p[5], p[3]+p[6], p[4]+p[7]))
	}
	*d = duration(t)
	return expect(err == nil && t > 0, text, "a time above 0, such as 200ms, 90s, 2h or 1:30:00")
}

func (b *byteSize) UnmarshalText(text []byte) error {
	bytes, err := humanize.ParseBytes(string(text))
	*b = byteSize(min(bytes, math.MaxInt64))
	return expect(err == nil && bytes > 0, text, "a size such as 500MB or 4GiB")
}

func expect(ok bool, text []byte, what string) error {
	if !ok {
		return fmt.Errorf("%q is not %s", text, what)
	}
	return nil
}

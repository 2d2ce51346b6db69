package fit

import (
	"bufio"
	"errors"
	"fmt"
	"math"
	"os"
	"strconv"
	"strings"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"

	"proxfit/internal/fault"
)

// Grouped reports whether the penalty's units are groups. Without GroupSize or GroupFile they
// are those of Schema.Groups. They are numbered in the order of their first features.
func (o *Objective) Grouped() bool {
	penalty, _ := penaltyNamed(o.Penalty)
	return penalty.Grouped
}

func (o *Objective) lacksGroups() error {
	return fault.Inputf("--penalty %s needs --groups SIZE or --groups FILE, since the data has no text column to form a group", o.Penalty)
}

// scanGroups streams a file that names each feature's group.
func scanGroups(path string, features int, each func(feature int, name string)) error {
	return scanList("--groups", path, features, "feature", func(j int, name string) error {
		each(j, name)
		return nil
	})
}

// scanPenaltyWeights streams a file with a weight for each unit, which is a "feature" or a "group".
func scanPenaltyWeights(path string, units int, unit string, each func(unit int, weight float64)) error {
	return scanList("--penalty-weights", path, units, unit, func(u int, text string) error {
		weight, err := strconv.ParseFloat(text, 64)
		if err != nil || !(weight >= 0) || math.IsInf(weight, 1) {
			return fmt.Errorf("%.40q is not a weight: each line holds one finite number that is not negative", text)
		}
		each(u, weight)
		return nil
	})
}

// scanList streams a file that must have count lines. Empty lines may only follow the last.
func scanList(flag, path string, count int, unit string, each func(k int, text string) error) error {
	file, err := os.Open(path)
	if err != nil {
		return fault.Inputf("%s: %w", flag, err)
	}
	defer file.Close()
	lines := bufio.NewScanner(transform.NewReader(file, unicode.BOMOverride(encoding.Nop.NewDecoder())))
	line, entries := 1, 0
	for ; lines.Scan(); line++ {
		text := strings.TrimSpace(lines.Text())
		if text == "" {
			continue
		}
		if entries++; entries < line {
			return fault.Inputf("%s:%d: the line is empty, but %s needs one for each %s", path, entries, flag, unit)
		}
		if entries > count {
			continue
		}
		if err := each(entries-1, text); err != nil {
			return fault.Inputf("%s:%d: %w", path, line, err)
		}
	}
	switch err := lines.Err(); {
	case errors.Is(err, bufio.ErrTooLong):
		return fault.Inputf("%s:%d: the line is too long; %s takes one line for each %s", path, line, flag, unit)
	case err != nil:
		return fault.Inputf("%s: %w", flag, err)
	case entries != count:
		return fault.Inputf("%s has %d lines, but %s needs one for each of the %d %ss", path, entries, flag, count, unit)
	}
	return nil
}

package job

import (
	"bytes"
	"encoding/csv"
	"errors"
	"fmt"
	"math"
	"os"
	"strconv"
	"strings"

	"golang.org/x/text/transform"

	"proxfit/glm"
	"proxfit/internal/fault"
	"proxfit/internal/format"
)

// loadBounds is collective.
func (j *job) loadBounds() ([]glm.Bound, error) {
	var text []byte
	if err := j.comm.OnRoot(func() (err error) {
		if text, err = os.ReadFile(j.BoundsFile); err == nil {
			text, _, err = transform.Bytes(byOrderMark(), text)
		}
		if err != nil {
			return fault.Inputf("--bounds: %w", err)
		}
		return nil
	}); err != nil {
		return nil, err
	}
	return parseBounds(j.BoundsFile, j.comm.Bcast(0, text), &j.data.Schema)
}

// parseBounds reads lines of a feature and its two bounds. The first may be a header.
func parseBounds(path string, text []byte, schema *format.Schema) (bounds []glm.Bound, _ error) {
	named, lineOf, line, first := featuresByName(schema), map[int]int{}, 0, true
	for raw := range bytes.Lines(text) {
		line++
		entry := strings.TrimSpace(string(raw))
		if entry == "" || entry[0] == '#' {
			continue
		}
		name, bound, err := parseBound(entry)
		features := named(name)
		header := first && features == nil && errors.Is(err, strconv.ErrSyntax)
		first = false
		if header {
			continue
		}
		if err == nil && features == nil {
			err = fmt.Errorf("no feature is called %.60q; they run from %.60q to %.60q", name, schema.Name(0), schema.Name(schema.Features-1))
		}
		if err != nil {
			return nil, fault.Inputf("%s:%d: %w", path, line, err)
		}
		for _, bound.Feature = range features {
			if earlier := lineOf[bound.Feature]; earlier > 0 {
				return nil, fault.Inputf("%s:%d: %.60q has its bounds from line %d already", path, line, name, earlier)
			}
			bounds, lineOf[bound.Feature] = append(bounds, bound), line
		}
	}
	if bounds == nil {
		return nil, fault.Inputf("%s has no bounds: each line holds %s", path, boundFields)
	}
	return bounds, nil
}

const boundFields = "a feature, its lower bound and its upper bound"

// parseBound takes fields between commas, or else between spaces. Only the name may hold either.
func parseBound(entry string) (name string, b glm.Bound, _ error) {
	reader := csv.NewReader(strings.NewReader(entry))
	reader.TrimLeadingSpace = true
	fields, err := reader.Read()
	if words := strings.Fields(entry); (err != nil || len(fields) != 3) && len(words) >= 3 {
		fields = append([]string{strings.Join(words[:len(words)-2], " ")}, words[len(words)-2:]...)
	}
	if len(fields) != 3 {
		return "", b, errors.New("a line must hold " + boundFields)
	}
	name, b = strings.TrimSpace(fields[0]), glm.Bound{Lower: math.Inf(-1), Upper: math.Inf(1)}
	for k, end := range []*float64{&b.Lower, &b.Upper} {
		if text := strings.TrimSpace(fields[k+1]); text != "" {
			if *end, err = strconv.ParseFloat(text, 64); err != nil {
				return name, b, fmt.Errorf("%.40q is not a bound: %w", text, errors.Unwrap(err))
			}
		}
	}
	return name, b, b.Check()
}

// featuresByName returns a function that finds a feature by its name, all those of a text column, or else one by its index.
func featuresByName(schema *format.Schema) func(name string) []int {
	named, next := map[string][]int{}, 0
	for _, column := range schema.Columns {
		for k := range column.Width() {
			named[column.Feature(k)] = []int{next + k}
			if column.Text() {
				named[column.Name] = append(named[column.Name], next+k)
			}
		}
		next += column.Width()
	}
	return func(name string) []int {
		if index, err := strconv.Atoi(name); named[name] == nil && err == nil && index >= schema.Base && index-schema.Base < schema.Features {
			return []int{index - schema.Base}
		}
		return named[name]
	}
}

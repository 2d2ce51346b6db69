package job

import (
	"bufio"
	"errors"
	"fmt"
	"maps"
	"math"
	"os"
	"slices"
	"strconv"
	"strings"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"

	"proxfit/glm"
	"proxfit/internal/fault"
	"proxfit/internal/format"
	"proxfit/partition"
)

// columnGroups makes a group of each of a table's columns.
func columnGroups(schema *format.Schema, penalty string) (glm.List[string], error) {
	if !slices.ContainsFunc(schema.Columns, func(c format.Column) bool { return c.Text() }) {
		return nil, fault.Inputf("--penalty %s needs --groups SIZE or --groups FILE, since the data has no text column to form a group", penalty)
	}
	var names []string
	for k, column := range schema.Columns {
		names = append(names, slices.Repeat([]string{strconv.Itoa(k)}, column.Width())...)
	}
	return glm.ListOf(names...), nil
}

// groupList streams a file that names each feature's group. It is nil without a path, as is weightList.
func groupList(path string) glm.List[string] {
	if path == "" {
		return nil
	}
	return func(features int, each func(string)) error {
		return scanList("--groups", path, features, "feature", func(name string) error {
			each(name)
			return nil
		})
	}
}

// weightList streams a file with a weight for each feature or group.
func weightList(path string, grouped bool) glm.List[float64] {
	if path == "" {
		return nil
	}
	block := "feature"
	if grouped {
		block = "group"
	}
	return func(blocks int, each func(float64)) error {
		return scanList("--penalty-weights", path, blocks, block, func(text string) error {
			weight, err := strconv.ParseFloat(text, 64)
			if err != nil || !(weight >= 0) || math.IsInf(weight, 1) {
				return fmt.Errorf("%.40q is not a weight: each line holds one finite number that is not negative", text)
			}
			each(weight)
			return nil
		})
	}
}

// loadGraph replaces the name of a file in the setting Graph by the edges in it.
func (j *job) loadGraph(options *glm.Options) error {
	source, given := options.Settings["Graph"]
	if !given {
		return nil
	}
	graph, err := partition.LoadGraph(j.comm, source, options.Seed)
	if err == nil {
		options.Settings = maps.Clone(options.Settings)
		options.Settings["Graph"] = graph.String()
	}
	return err
}

// byOrderMark decodes text as its byte order mark says, if it has one.
func byOrderMark() transform.Transformer { return unicode.BOMOverride(encoding.Nop.NewDecoder()) }

// scanList streams a file that must have count lines. Empty lines may only follow the last.
func scanList(flag, path string, count int, block string, each func(text string) error) error {
	file, err := os.Open(path)
	if err != nil {
		return fault.Inputf("%s: %w", flag, err)
	}
	defer file.Close()
	lines := bufio.NewScanner(transform.NewReader(file, byOrderMark()))
	line, entries := 1, 0
	for ; lines.Scan(); line++ {
		text := strings.TrimSpace(lines.Text())
		if text == "" {
			continue
		}
		entries++
		if entries < line {
			return fault.Inputf("%s:%d: the line is empty, but %s needs one for each %s", path, entries, flag, block)
		}
		if entries > count {
			continue
		}
		if err := each(text); err != nil {
			return fault.Inputf("%s:%d: %w", path, line, err)
		}
	}
	switch err := lines.Err(); {
	case errors.Is(err, bufio.ErrTooLong):
		return fault.Inputf("%s:%d: the line is too long; %s takes one line for each %s", path, line, flag, block)
	case err != nil:
		return fault.Inputf("%s: %w", flag, err)
	case entries != count:
		return fault.Inputf("%s has %d lines, but %s needs one for each of the %d %ss", path, entries, flag, count, block)
	}
	return nil
}

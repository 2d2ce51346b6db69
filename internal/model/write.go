package model

import (
	"bufio"
	"bytes"
	"encoding/json"
	"fmt"
	"strconv"

	"proxfit/internal/objective"
	"proxfit/internal/safefile"
)

// Version is the newest version of the model file.
const Version = 3

// version is the oldest whose readers would apply the model rightly.
func (h *Header) version() int {
	switch {
	case h.Schema.Transforms():
		return 3
	case h.Schema.HasOffsets():
		return 2
	}
	return 1
}

const magic = "proxfit-model"

// envelope is the part of the file that no version will change.
type envelope struct {
	Format  string `json:"format"`
	Version int    `json:"version"`
}

// Write stores a model at path. If it fails, what was there stays whole.
func Write(path string, h Header, vectors []Vector) error {
	return safefile.Write(path, func(w *bufio.Writer) error {
		if err := encode(w, h, vectors); err != nil {
			return fmt.Errorf("not writing the model to %s: %w", path, err)
		}
		return nil
	})
}

// encode writes the header as ordinary JSON, then the weights one to a line as they come.
func encode(w *bufio.Writer, h Header, vectors []Vector) error {
	if err := h.check(len(vectors)); err != nil {
		return err
	}
	if h.Gap != nil && !objective.Finite(*h.Gap) {
		h.Gap = nil
	}
	var head bytes.Buffer
	encoder := json.NewEncoder(&head)
	encoder.SetIndent("", "  ")
	encoder.SetEscapeHTML(false)
	if err := encoder.Encode(struct {
		envelope
		Header
	}{envelope{magic, h.version()}, h}); err != nil {
		return err
	}
	w.Write(bytes.TrimSuffix(head.Bytes(), []byte("\n}\n")))
	separator := ",\n  \"vectors\": [\n"
	for _, v := range vectors {
		w.WriteString(separator)
		if err := encodeVector(w, &h, v); err != nil {
			return err
		}
		separator = ",\n"
	}
	w.WriteString("\n  ]\n}\n")
	return nil
}

func encodeVector(w *bufio.Writer, h *Header, v Vector) error {
	if !objective.Finite(v.Intercept) {
		return fmt.Errorf("the intercept is %g", v.Intercept)
	}
	fmt.Fprintf(w, `    {"intercept": %s, %s`, appendNumber(nil, v.Intercept), weightsKey)
	previous, separator := int32(-1), ""
	for j, value := range v.Weights {
		if err := h.checkWeight(previous, j, value); err != nil {
			return err
		}
		previous = j
		if value == 0 {
			continue
		}
		line := append(append(w.AvailableBuffer(), separator...), beforePair...)
		line = append(strconv.AppendInt(line, int64(j), 10), withinPair...)
		w.Write(append(appendNumber(line, value), ']'))
		separator = ","
	}
	w.WriteString(afterPairs)
	return nil
}

package model

import (
	"bufio"
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"regexp"

	"proxfit/internal/fault"
	"proxfit/internal/format"
)

// Read loads a proxfit or LIBLINEAR model, whole or not at all.
func Read(path string) (m *Model, err error) {
	f, err := os.Open(path)
	if err == nil {
		defer f.Close()
		size := 0
		if info, err := f.Stat(); err == nil {
			size = int(info.Size())
		}
		m, err = decode(f, size)
	}
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
		err = pathErr.Err
	}
	if err != nil {
		return nil, fault.Inputf("cannot read the model %s: %w", path, err)
	}
	return m, nil
}

var ownStart = regexp.MustCompile(`^\s*\{\s*"format":\s*"` + magic + `"`)

// IsModel reports whether a file begins as Write begins one.
func IsModel(path string) bool {
	const enough = 64 // bytes
	f, err := os.Open(path)
	if err != nil {
		return false
	}
	defer f.Close()
	head, _ := io.ReadAll(io.LimitReader(f, enough)) // what cannot be read does not match
	return ownStart.Match(head)
}

var errTruncated = errors.New("the file is truncated")

// decode looks at the first bytes before it reads the rest, which may be a data set given by mistake.
// size is only a hint.
func decode(file io.Reader, size int) (*Model, error) {
	r := bufio.NewReader(file)
	if mark, _ := r.Peek(len(format.ByteOrderMark)); string(mark) == format.ByteOrderMark { // some editors add one
		_, _ = r.Discard(len(format.ByteOrderMark))
	}
	head, err := r.Peek(r.Size())
	if err != nil && !errors.Is(err, io.EOF) {
		return nil, err
	}
	switch start := bytes.TrimSpace(head); {
	case len(start) == 0:
		return nil, errors.New("the file is empty")
	case start[0] == '{':
		return decodeJSON(r, size)
	case bytes.HasPrefix(start, []byte("solver_type")):
		return decodeLIBLINEAR(r)
	case bytes.HasPrefix(start, []byte("svm_type")):
		return nil, errors.New("it is a LIBSVM kernel model; only proxfit and LIBLINEAR models can be read")
	}
	return nil, errors.New("it is neither a proxfit nor a LIBLINEAR model")
}

type storedModel struct {
	envelope
	Header
	Vectors []struct {
		Intercept *float64       `json:"intercept"`
		Weights   *storedWeights `json:"weights"`
	} `json:"vectors"`
}

func decodeJSON(r io.Reader, size int) (*Model, error) {
	text := bytes.NewBuffer(make([]byte, 0, size+bytes.MinRead))
	if _, err := text.ReadFrom(r); err != nil {
		return nil, err
	}
	// A file that was edited or is damaged takes the slow way, which also words the errors.
	if rest, lists := cutWeights(text.Bytes()); lists != nil {
		if m, err := unmarshal(rest, lists); err == nil {
			return m, nil
		}
	}
	return unmarshal(text.Bytes(), nil)
}

// unmarshal takes the vectors' weights from lists, unless that is nil.
func unmarshal(text []byte, lists []storedWeights) (*Model, error) {
	var raw json.RawMessage
	decoder := json.NewDecoder(bytes.NewReader(text))
	if err := decoder.Decode(&raw); errors.Is(err, io.ErrUnexpectedEOF) {
		return nil, errTruncated
	} else if syntax, ok := errors.AsType[*json.SyntaxError](err); ok {
		return nil, fmt.Errorf("broken JSON at byte %d: %w", syntax.Offset, err)
	} else if err != nil {
		return nil, err
	}
	var stored storedModel
	invalid := json.Unmarshal(raw, &stored)
	if invalid != nil {
		// A foreign or newer file is the better explanation, if it is one.
		_ = json.Unmarshal(raw, &stored.envelope)
	}
	if err := stored.envelope.check(); err != nil {
		return nil, err
	}
	if _, err := decoder.Token(); !errors.Is(err, io.EOF) {
		return nil, errors.New("the file goes on after the model's end")
	}
	var m *Model
	if invalid == nil {
		m, invalid = stored.model(lists)
	}
	if invalid != nil {
		return nil, fmt.Errorf("the file is damaged: %w", invalid)
	}
	return m, nil
}

func (e envelope) check() error {
	switch {
	case e.Format != magic:
		return errors.New("it is JSON, but not a proxfit model")
	case e.Version > Version:
		return fmt.Errorf("it has format version %d, from a newer proxfit; this one reads up to version %d", e.Version, Version)
	case e.Version < 1:
		return errors.New("it has no valid format version")
	}
	return nil
}

func (s *storedModel) model(lists []storedWeights) (*Model, error) {
	m := &Model{Header: s.Header}
	if err := m.check(len(s.Vectors)); err != nil {
		return nil, err
	}
	for i, v := range s.Vectors {
		if v.Intercept == nil || v.Weights == nil || lists != nil && (len(lists) != len(s.Vectors) || v.Weights.index != nil) {
			return nil, errors.New("a vector lacks its intercept or weights")
		}
		if lists != nil {
			v.Weights = &lists[i]
		}
		previous := int32(-1)
		for k, j := range v.Weights.index {
			if err := m.checkWeight(previous, j, v.Weights.value[k]); err != nil {
				return nil, err
			}
			previous = j
		}
		m.Vectors = append(m.Vectors, Vector{*v.Intercept, SparseWeights(v.Weights.index, v.Weights.value)})
	}
	return m, nil
}

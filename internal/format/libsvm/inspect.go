package libsvm

import (
	"bytes"
	"fmt"
	"slices"

	"proxfit/internal/fault"
	"proxfit/internal/format"
)

// An inspector finds whether rows begin with label:weight, which looks much like the first entry of a row with no label.
type inspector struct {
	*format.Layout
	options format.Options

	certain, unordered bool           // some row's first pair cannot be an entry; or is none if the indices ascend
	leading            map[int32]bool // what the first pairs would have for indices
	later              map[int32]bool // the second pairs' indices
	rows               int
}

func (in *inspector) Inspect(_ *format.File, s *format.Stream) error {
	if in.leading == nil {
		in.leading, in.later = map[int32]bool{}, map[int32]bool{}
	}
	for _, line := range format.SampleLines(bytes.TrimPrefix(s.Head(), []byte(format.ByteOrderMark))) {
		if tokens := bytes.Fields(line); len(tokens) > 0 && startsRow(tokens[0]) && bytes.ContainsRune(tokens[0], ':') {
			in.addRow(tokens)
		}
	}
	return nil
}

func (in *inspector) addRow(tokens [][]byte) {
	var indices []int32
	for _, token := range tokens {
		if j, end := scanIndex(token, 0); j >= 0 && end < len(token) && token[end] == ':' {
			indices = append(indices, j)
		} else if indices == nil {
			in.certain = true
			return
		}
	}
	in.rows, in.leading[indices[0]] = in.rows+1, true
	in.certain = in.certain || slices.Contains(indices[1:], indices[0])
	if len(indices) > 1 {
		in.later[indices[1]] = true
		in.unordered = in.unordered || indices[0] > indices[1] && slices.IsSorted(indices[1:])
	}
}

// likely adds to the signs of a weight that the first numbers are 0 and 1, as labels are, while 1 never comes second.
func (in *inspector) likely() bool {
	const enoughRows = 4
	return in.certain || in.unordered || in.rows >= enoughRows && len(in.leading) == 2 && in.leading[0] && in.leading[1] && !in.later[1]
}

func (in *inspector) Describe() error {
	in.Schema.LabelWeights = in.likely()
	return in.weigh(in.Schema.LabelWeights)
}

// Match takes the rows for ones with no label unless that cannot be, or the model's own had weights.
func (in *inspector) Match(trainedOn string) error {
	if in.Schema.Format != format.LIBSVM && in.Schema.Format != format.MatrixMarket {
		return in.Files[0].Fault(fmt.Errorf("the model was trained on %s, but this is LIBSVM text; --input-format overrides the detection", trainedOn))
	}
	return in.weigh(in.certain || in.Schema.LabelWeights && in.likely())
}

func (in *inspector) weigh(weighted bool) error {
	in.LabelWeights = weighted
	switch {
	case weighted && in.options.WeightFile != "":
		return fault.Inputf("%s has a weight after each label, so it takes no --weight-file", in.Files[0].Name())
	case weighted:
		in.Notef("the rows are read as starting with label:weight")
	case in.Stored && in.Schema.LabelWeights && in.rows > 0:
		in.Notef("the rows are read as having no label, although those of training started with label:weight")
	}
	return nil
}

package model

import (
	"bufio"
	"cmp"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"
	"strings"

	"proxfit/internal/format"
)

// liblinearLosses gives the loss of each LIBLINEAR solver.
var liblinearLosses = map[string]string{
	"L2R_LR": "logistic", "L2R_LR_DUAL": "logistic", "L1R_LR": "logistic",
	"L2R_L2LOSS_SVC": "squared-hinge", "L2R_L2LOSS_SVC_DUAL": "squared-hinge", "L1R_L2LOSS_SVC": "squared-hinge",
	"L2R_L1LOSS_SVC_DUAL": "hinge", crammerSinger: "hinge",
	"L2R_L2LOSS_SVR": "squared", "L2R_L2LOSS_SVR_DUAL": "squared", "L2R_L1LOSS_SVR_DUAL": "absolute",
}

// crammerSinger stores two vectors for two classes, where the other solvers store one.
const crammerSinger = "MCSVM_CS"

// FromLIBLINEAR is the Algorithm of a model read from LIBLINEAR's format, which records no penalties.
const FromLIBLINEAR = "liblinear"

type liblinearHeader struct {
	solver   string
	labels   []float64 // in order of first appearance in the training data
	features int
	bias     float64 // the value of a constant last feature; negative for none
}

func decodeLIBLINEAR(r *bufio.Reader) (*Model, error) {
	lines := &lineReader{r: r}
	h, err := readLIBLINEARHeader(lines)
	if err != nil {
		return nil, err
	}
	m := &Model{Header: Header{
		Loss: liblinearLosses[h.solver], Algorithm: FromLIBLINEAR, Intercept: h.bias >= 0,
		Classes: slices.Sorted(slices.Values(h.labels)),
		Schema:  format.Schema{Format: format.LIBSVM, Base: 1, Features: h.features},
	}}
	if err := m.check(m.vectorCount()); err != nil {
		return nil, err
	}
	m.Vectors, err = readLIBLINEARWeights(lines, h, m.vectorCount())
	if err != nil {
		return nil, err
	}
	if rest, err := io.ReadAll(r); err != nil || strings.TrimSpace(string(rest)) != "" {
		return nil, cmp.Or(err, lines.errorf("the file goes on after the last weight"))
	}
	return m, nil
}

func readLIBLINEARHeader(lines *lineReader) (liblinearHeader, error) {
	var h liblinearHeader
	values := map[string][]float64{}
	for {
		fields, err := lines.next()
		switch {
		case err != nil:
			return h, err
		case len(fields) == 0:
		case fields[0] == "w":
			return h, h.set(values)
		case fields[0] == "solver_type":
			h.solver = strings.Join(fields[1:], " ")
		default:
			if values[fields[0]], err = lines.numbers(fields[1:]); err != nil {
				return h, err
			}
		}
	}
}

func (h *liblinearHeader) set(values map[string][]float64) error {
	if _, ok := liblinearLosses[h.solver]; !ok {
		return fmt.Errorf("LIBLINEAR's solver %q is not supported", h.solver)
	}
	for _, key := range []string{"nr_class", "nr_feature", "bias"} {
		if len(values[key]) != 1 {
			return fmt.Errorf("the header lacks one value for %s", key)
		}
	}
	features, classes := values["nr_feature"][0], values["nr_class"][0]
	if features < 0 || features > math.MaxInt32 || features != math.Trunc(features) {
		return fmt.Errorf("nr_feature is %g", features)
	}
	h.labels, h.features, h.bias = values["label"], int(features), values["bias"][0]
	if h.labels != nil && float64(len(h.labels)) != classes {
		return fmt.Errorf("%d labels for %g classes", len(h.labels), classes)
	}
	return nil
}

func readLIBLINEARWeights(lines *lineReader, h liblinearHeader, count int) ([]Vector, error) {
	weights := make([]storedWeights, count)
	for j := range h.features {
		row, err := h.readRow(lines, count)
		if err != nil {
			return nil, err
		}
		for k, value := range row {
			if w := &weights[k]; value != 0 {
				w.index, w.value = append(w.index, int32(j)), append(w.value, value)
			}
		}
	}
	vectors := make([]Vector, count)
	for k, w := range weights {
		vectors[k].Weights = SparseWeights(w.index, w.value)
	}
	if h.bias >= 0 {
		row, err := h.readRow(lines, count)
		if err != nil {
			return nil, err
		}
		for k, value := range row {
			if vectors[k].Intercept = h.bias * value; !finite(vectors[k].Intercept) {
				return nil, lines.errorf("the intercept overflows")
			}
		}
	}
	if count > 2 {
		byLabel := make([]Vector, count)
		sorted := slices.Sorted(slices.Values(h.labels))
		for k, label := range h.labels {
			place, _ := slices.BinarySearch(sorted, label)
			byLabel[place] = vectors[k]
		}
		return byLabel, nil
	}
	return vectors, nil
}

// readRow returns one feature's weights. With two classes LIBLINEAR scores its first label, and
// predicts from the first vector alone.
func (h *liblinearHeader) readRow(lines *lineReader, count int) ([]float64, error) {
	fields, err := lines.next()
	if err != nil {
		return nil, err
	}
	stored := count
	if h.solver == crammerSinger {
		stored = len(h.labels)
	}
	if len(fields) != stored {
		return nil, lines.errorf("%d weights where %d belong", len(fields), stored)
	}
	row, err := lines.numbers(fields[:count])
	if err == nil && len(h.labels) == 2 && h.labels[0] < h.labels[1] {
		row[0] = -row[0]
	}
	return row, err
}

type lineReader struct {
	r    *bufio.Reader
	line int
}

// next insists on the newline: without it, a number may have been cut short.
func (l *lineReader) next() ([]string, error) {
	text, err := l.r.ReadString('\n')
	if errors.Is(err, io.EOF) {
		return nil, errTruncated
	}
	l.line++
	return strings.Fields(text), err
}

func (l *lineReader) numbers(fields []string) ([]float64, error) {
	numbers := make([]float64, len(fields))
	for k, field := range fields {
		x, err := strconv.ParseFloat(field, 64)
		if err != nil || !finite(x) {
			return nil, l.errorf("%.40q is not a finite number", field)
		}
		numbers[k] = x
	}
	return numbers, nil
}

func (l *lineReader) errorf(format string, args ...any) error {
	return fmt.Errorf("line %d: %s", l.line, fmt.Sprintf(format, args...))
}

// WriteLIBLINEAR writes a model that liblinear-predict applies as predict does. The notes say how
// data must be written for that.
func (m *Model) WriteLIBLINEAR(w *bufio.Writer) (notes []string, err error) {
	loss := losses[m.Loss]
	if loss.sparseSolver == "" {
		return nil, fmt.Errorf("it predicts only a·w + b or a class, and the %s loss predicts exp(a·w + b)", m.Loss)
	}
	labels, err := m.liblinearLabels()
	if err != nil {
		return nil, err
	}
	solver := loss.sparseSolver
	if m.L1 == 0 {
		solver = loss.ridgeSolver
	}
	bias := -1
	if m.Intercept || slices.ContainsFunc(m.Vectors, func(v Vector) bool { return v.Intercept != 0 }) {
		bias = 1
	}
	fmt.Fprintf(w, "solver_type %s\nnr_class %d\n", solver, max(2, len(m.Classes)))
	if labels != nil {
		fmt.Fprintf(w, "label %s\n", strings.Join(labels, " "))
	}
	fmt.Fprintf(w, "nr_feature %d\nbias %d\nw\n", m.Schema.Features, bias)

	row, written := make([]float64, len(m.Vectors)), 0
	zeros := strings.Repeat("0 ", len(row)) + "\n"
	skipTo := func(j int) {
		for ; written < j; written++ {
			w.WriteString(zeros)
		}
	}
	for j, weights := range m.ByFeature() {
		skipTo(int(j))
		writeLIBLINEARRow(w, weights)
		written++
	}
	skipTo(m.Schema.Features)
	if bias > 0 {
		for k, v := range m.Vectors {
			row[k] = v.Intercept
		}
		writeLIBLINEARRow(w, row)
	}
	return m.liblinearNotes(), nil
}

func writeLIBLINEARRow(w *bufio.Writer, row []float64) {
	line := w.AvailableBuffer()
	for _, value := range row {
		line = append(appendNumber(line, value), ' ')
	}
	w.Write(append(line, '\n'))
}

func (m *Model) liblinearLabels() ([]string, error) {
	var labels []string
	for _, label := range m.Classes {
		if label != float64(int32(label)) {
			return nil, fmt.Errorf("its labels are 32-bit integers, and this model has the label %g", label)
		}
		labels = append(labels, strconv.Itoa(int(label)))
	}
	if len(labels) == 2 {
		slices.Reverse(labels) // it scores its first label
	}
	return labels, nil
}

func (m *Model) liblinearNotes() []string {
	var notes []string
	switch {
	case m.Schema.Format == format.Table || m.Schema.Format == format.NumPy:
		notes = append(notes, "LIBLINEAR reads only LIBSVM text: number the features from 1, in the model's order")
	case m.Schema.Base == 0:
		notes = append(notes, "the model was trained on zero-based indices, which LIBLINEAR cannot read: add 1 to every index of the data that it is given")
	}
	if m.Schema.Classes != nil && m.Classes != nil {
		numbered := make([]string, len(m.Classes))
		for k, label := range m.Classes {
			numbered[k] = fmt.Sprintf("%g is %q", label, m.ClassName(k))
		}
		notes = append(notes, "LIBLINEAR's labels are numbers: "+strings.Join(numbered, ", "))
	}
	return notes
}

package model

import (
	"bufio"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"proxfit/internal/format"
)

// WriteLIBLINEAR writes a model that liblinear-predict applies as predict does. The notes say how
// data must be written for that.
func (m *Model) WriteLIBLINEAR(w *bufio.Writer) (notes []string, err error) {
	loss := losses[m.Loss]
	switch {
	case m.Algorithm == FromLIBLINEAR:
		return nil, errors.New("it is in that format already")
	case m.Schema.HasOffsets():
		return nil, errors.New("LIBLINEAR has no offsets; --format csv gives the coefficients")
	case loss.softmax && len(m.Classes) == 2:
		return nil, errors.New("LIBLINEAR has one vector for two classes; fit with --loss logistic, or use --format csv")
	case loss.sparseSolver == "":
		return nil, fmt.Errorf("LIBLINEAR has no way to predict with the %s loss; --format csv gives the coefficients", m.Loss)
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
	if m.hasIntercept() {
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
			return nil, fmt.Errorf("LIBLINEAR's labels are 32-bit integers, and this model has the label %g", label)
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
	case m.Schema.Format != "" && m.Schema.Format != format.LIBSVM:
		notes = append(notes, "LIBLINEAR reads only LIBSVM text: number the features from 1, in the model's order")
	case m.Schema.Base == 0:
		notes = append(notes, "the model was trained on zero-based indices, which LIBLINEAR cannot read: add 1 to every index of the data that it is given")
	}
	if losses[m.Loss].softmax {
		notes = append(notes, "LIBLINEAR predicts the same classes, but its probabilities are not the softmax's")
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

// WriteCSV writes the intercept, then a row for each feature in use, with a column for each vector.
func (m *Model) WriteCSV(w *bufio.Writer) {
	headings := []string{"weight"}
	if len(m.Vectors) > 1 {
		headings = nil
		for k := range m.Vectors {
			headings = append(headings, textCell("weight_"+m.ClassName(k)))
		}
	}
	m.writeColumns(w, headings)
}

// WritePathCSV is WriteCSV for the models of a path, whose vectors follow each other. A column is headed by its
// model's name, and its class if there are several.
func WritePathCSV(w *bufio.Writer, h Header, names []string, vectors []Vector) {
	var headings []string
	for _, name := range names {
		for k := range h.vectorCount() {
			if h.vectorCount() == 1 {
				headings = append(headings, textCell(name))
			} else {
				headings = append(headings, textCell(name+" "+h.ClassName(k)))
			}
		}
	}
	(&Model{Header: h, Vectors: vectors}).writeColumns(w, headings)
}

func (m *Model) writeColumns(w *bufio.Writer, headings []string) {
	w.WriteString("feature," + strings.Join(headings, ",") + "\n")
	intercepts := make([]float64, len(m.Vectors))
	for k, v := range m.Vectors {
		intercepts[k] = v.Intercept
	}
	if m.hasIntercept() {
		writeCSVRow(w, "(intercept)", intercepts)
	}
	for j, weights := range m.ByFeature() {
		name := m.Schema.Name(int(j))
		if m.Schema.Named() {
			name = textCell(name)
		}
		writeCSVRow(w, name, weights)
	}
}

func writeCSVRow(w *bufio.Writer, name string, weights []float64) {
	line := append(w.AvailableBuffer(), name...)
	for _, weight := range weights {
		line = appendNumber(append(line, ','), weight)
	}
	w.Write(append(line, '\n'))
}

// textCell quotes text, and puts an apostrophe before what a spreadsheet would take for a formula.
func textCell(text string) string {
	if isFormula(text) {
		text = "'" + text
	}
	return quoted(text)
}

func isFormula(text string) bool {
	return strings.IndexAny(strings.TrimSpace(text), "=+-@＝＋－＠") == 0 || strings.IndexAny(text, "\t\r\n") == 0
}

func quoted(text string) string { return `"` + strings.ReplaceAll(text, `"`, `""`) + `"` }

func (m *Model) hasIntercept() bool {
	return m.Intercept || slices.ContainsFunc(m.Vectors, func(v Vector) bool { return v.Intercept != 0 })
}

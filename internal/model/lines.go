package model

import (
	"math"
	"strconv"
	"strings"

	"proxfit/internal/format"
	"proxfit/internal/format/scan"
)

// UseCSV makes the predictor write CSV: the kept cells, the prediction, and for classes their probabilities, unless
// scores were asked for or the loss gives none.
func (p *Predictor) UseCSV() {
	p.csv = true
	for k := range p.labels {
		p.labels[k] = string(appendCell(nil, p.model.ClassName(k)))
	}
	if p.output == Predictions && p.loss.probabilities {
		p.output = Probabilities
	} else if p.output == Predictions && p.loss.classifies {
		p.output = Scores
	}
}

// headings names the values of a line.
func (p *Predictor) headings() (names []string) {
	m := p.model
	if p.csv || p.output == Predictions {
		names = []string{"prediction"}
	}
	for k := p.firstClass(); k < len(m.Classes) && p.output == Probabilities; k++ {
		names = append(names, "probability_"+m.ClassName(k))
	}
	for k := 0; k < len(m.Vectors) && p.output == Scores; k++ {
		if m.Classes == nil {
			return append(names, "score")
		}
		names = append(names, "score_"+m.VectorClass(k))
	}
	return names
}

// firstClass is the first whose probability is written. Text has only those of the classes that have a vector.
func (p *Predictor) firstClass() int {
	if p.csv {
		return 0
	}
	return len(p.model.Classes) - len(p.model.Vectors)
}

// Heading returns the line that comes before those of the rows, if there is one.
func (p *Predictor) Heading(kept []string) []byte {
	if !p.csv || p.output == Nothing {
		return nil
	}
	return endLine(appendCells(appendCells(nil, kept), p.headings()))
}

func (p *Predictor) separator() byte {
	if p.csv {
		return ','
	}
	return ' '
}

// endLine replaces the last separator.
func endLine(dst []byte) []byte { return append(dst[:len(dst)-1], '\n') }

func (p *Predictor) appendLine(dst []byte, o *outcome) []byte {
	separator := p.separator()
	switch {
	case p.output == Nothing:
		return dst
	case !p.csv && p.output != Predictions:
	case p.loss.classifies:
		dst = append(append(dst, p.labels[o.class]...), separator)
	default:
		dst = append(appendNumber(dst, o.value), separator)
	}
	switch p.output {
	case Scores:
		for _, score := range o.scores {
			dst = append(appendNumber(dst, score), separator)
		}
	case Probabilities:
		for _, logP := range o.logProbabilities[p.firstClass():] {
			dst = append(strconv.AppendFloat(dst, math.Exp(logP), 'g', -1, 64), separator)
		}
	}
	return endLine(dst)
}

// appendPlaceholders writes the line of a row that cannot be scored.
func (p *Predictor) appendPlaceholders(dst []byte) []byte {
	if p.output == Nothing {
		return dst
	}
	for range p.headings() {
		dst = append(append(dst, format.Placeholder...), p.separator())
	}
	return endLine(dst)
}

func appendCells(dst []byte, cells []string) []byte {
	for _, cell := range cells {
		dst = append(appendCell(dst, cell), ',')
	}
	return dst
}

// appendCell is textCell only where it must be, so that a number stays one and a key still joins.
func appendCell(dst []byte, text string) []byte {
	if strings.ContainsAny(text, ",;\t\"\r\n") || isFormula(text) && !scan.IsNumber([]byte(text)) {
		text = textCell(text)
	}
	return append(dst, text...)
}

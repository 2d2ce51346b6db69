package partition

import (
	"io"
	"strings"
	"testing"

	"github.com/ulikunitz/xz"

	"proxfit/internal/format"
)

func TestXZ(t *testing.T) {
	pack := func(text string) string {
		return compressed(text, func(w io.Writer) (io.WriteCloser, error) { return xz.NewWriter(w) })
	}
	if d := mustLoad(t, Options{}, write(t, pack(cleanTable[:20])+pack(cleanTable[20:]))); d.String() != cleanRows {
		t.Errorf("got %v", d)
	}
	whole := pack(strings.Repeat("1 1:2\n", 100))
	for _, damaged := range []string{whole[:len(whole)-1], whole[:len(whole)/2], whole[:30] + "x" + whole[31:]} {
		_, err := loadAlike(t, Options{}, write(t, damaged))
		wantRefusal(t, err, "the xz data is")
	}
}

const arffHeader = "% made up\n\n@RELATION r\n@attribute 'the size' NUMERIC\n@attribute c{1,'b, c',NA}\n@attribute play {no,yes} % last\n@DATA\n"

var arffExamples = []example{
	{name: "dense", text: arffHeader + "1.5, 'b, c',yes\r\n% skipped\n\n-2,1,no\n3,NA,no % why\n", rows: "yes the size:1.5 c=b, c:1 / no the size:-2 c=1:1 / no the size:3 c=NA:1"},
	{name: "sparse", text: arffHeader + "{0 2, 2 yes}\n{}\n{1 'b, c'}\n", rows: "yes the size:2 c=1:1 / no c=1:1 / no c=b, c:1"},
	{name: "escapes", text: "@relation r\n@attribute s string\n@attribute y real\n@data\n'it\\'s \"\"',1\n\"x\",2\n'x' 3\n", rows: `1 s=it's "":1 / 2 s=x:1 / 3 s=x:1`},
	{name: "prepared", text: arffHeader + "1,?,yes\n?,1,no\n{0 3}\n5,1,?\n", options: prepare,
		rows: "yes the size:1 c=(missing):1 / no the size:2 the size=(missing):1 c=1:1 / no the size:3 c=1:1"},
	{name: "dates", text: "@relation r\n@attribute d date 'yyyy-MM-dd HH:mm'\n@attribute y real\n@data\n'1970-01-02 12:00',1\n'1970-01-03 00:00',2\n", options: prepare, rows: "1 d:1.5 / 2 d:2"},

	{name: "missing", text: arffHeader + "1,1,yes\n?,1,no\n", refusal: `line 9: column "the size": a value is missing`},
	{name: "short row", text: arffHeader + "1,1,yes\n1,no\n", refusal: "line 9: the row has 2 values, but the file has 3 attributes"},
	{name: "index out of order", text: arffHeader + "{2 yes, 0 1}\n", refusal: "line 8: expected an index"},
	{name: "open brace", text: arffHeader + "{0 1\n", refusal: "closing brace"},
	{name: "row weight", text: arffHeader + "1,1,yes,{5}\n", refusal: "weight in braces"},
	{name: "relational", text: "@relation r\n@attribute bag relational\n@data\n", refusal: `line 2: attribute "bag"`},
	{name: "no data", text: "@relation r\n@attribute a real\n", refusal: "no line @data"},
	{name: "no rows", text: arffHeader, refusal: "no rows"},
}

func TestARFF(t *testing.T) { checkExamples(t, arffExamples) }

const coordinate = "%%MatrixMarket matrix coordinate real general\n"

var matrixExamples = []example{
	{name: "coordinate", text: coordinate + "% c\n\n3 2 4\n3 2 1\n1 2 -2e0\n 1 1 1\r\n3 2 2", rows: "7 1:1 2:-2 / 8 / 9 2:3"},
	{name: "array", text: "%%MatrixMarket matrix array integer general\n3 2\n1\n0\n0\n-2\n0\n3\n", rows: "7 1:1 2:-2 / 8 / 9 2:3"},
	{name: "symmetric pattern", text: "%%MatrixMarket matrix coordinate pattern symmetric\n3 3 2\n1 1\n3 2\n", rows: "7 1:1 / 8 3:1 / 9 2:1"},
	{name: "symmetric array", text: "%%MatrixMarket matrix array real symmetric\n3 3\n1\n2\n0\n0\n0\n4\n", rows: "7 1:1 2:2 / 8 1:2 / 9 3:4"},
	{name: "skew array", text: "%%MatrixMarket matrix array real skew-symmetric\n3 3\n1\n0\n2\n", rows: "7 2:-1 / 8 1:1 3:-2 / 9 2:2"},

	{name: "truncated", text: coordinate + "3 2 2\n1 1 1\n", refusal: "truncated: it has 1 of its 2 entries"},
	{name: "too long", text: coordinate + "3 2 1\n1 1 1\n2 1 1\n", refusal: "line 4: the file goes on"},
	{name: "row 0", text: coordinate + "3 2 1\n0 1 1\n", refusal: "line 3: expected a row from 1 to 3"},
	{name: "NaN", text: coordinate + "3 2 1\n1 1 nan\n", refusal: `line 3: the value "nan"`},
	{name: "complex", text: "%%MatrixMarket matrix coordinate complex general\n3 2 0\n", refusal: "line 1", also: "complex"},
	{name: "no size", text: coordinate + "3 2\n", refusal: "line 2: expected 3 sizes"},
}

func TestMatrixMarket(t *testing.T) {
	labels := write(t, "%%MatrixMarket matrix array real general\n1 3\n7\n8\n9\n")
	for _, e := range matrixExamples {
		e.options.Labels = labels
		checkExamples(t, []example{e})
	}
	o, path := Options{Format: format.Options{Labels: labels}}, write(t, matrixExamples[0].text)
	o.Format.Schema = &mustLoad(t, o, path).Schema
	for _, other := range []string{path, write(t, denseArray)} {
		d, err := stream(t, 2, o, other)
		matrixExamples[0].check(t, d, err)
	}
}

// FuzzMatrixMarket demands the same rows or the same error on any ranks.
func FuzzMatrixMarket(f *testing.F) {
	for _, e := range matrixExamples {
		f.Add(e.text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		o, path := Options{Format: format.Options{Format: format.MatrixMarket, Labels: write(t, "7\n8\n9\n")}, MemoryLimit: 1 << 24}, write(t, text)
		if _, err := load(t, 1, 1, o, path); err == nil || !strings.Contains(err.Error(), "memory") {
			_, _ = loadAlike(t, o, path) // it fails the test itself
		}
	})
}

func TestNoOtherFormatIsReadAsATable(t *testing.T) {
	for text, name := range map[string]string{
		"-1 | price:0 size:0\n1 | price:2 size:2\n":             "Vowpal Wabbit",
		"1 0.5 'a|text the cat\n-1 2 'b|text a dog |n x:2\n":    "Vowpal Wabbit",
		"1 |words the cat\n0 |words one dog\n":                  "Vowpal Wabbit",
		"1 | the cat\n0 | one dog\n":                            "Vowpal Wabbit",
		"1 | 1:0.5 2:3\n0 | 1:2 2:1\n":                          "Vowpal Wabbit",
		"1|f a:1\n0|f a:2\n":                                    "Vowpal Wabbit",
		"__label__a the cat\n__label__b one dog\n":              "fastText",
		"spam free:1 win:2\nham free:0 win:1\n":                 "named features",
		"\ufeff { \"a\": 1, \"y\": 2}\n{ \"a\": 1, \"y\": 3}\n": "JSON",
		"[[1, 2],\n [3, 4]]\n":                                  "JSON",
		"[1, 2, 0]\n[3, 4, 1]\n":                                "JSON",
		"\n<!doctype html>\n<p>a, b</p>\n":                      "HTML",
		"<rows>\n <row a=\"1\" y=\"2\"/>\n</rows>\n":            "XML",
		"-- a dump\nINSERT INTO t VALUES (1, 2);\n":             "SQL",
		"- a: 1\n  y: 2\n- a: 3\n  y: 4\n":                      "YAML",
		"| a | y |\n|---|---|\n| 1 | 2 |\n":                     "Markdown",
		"version https://git-lfs.github.com/spec/v1\nsize 12\n": "Git LFS",
	} {
		for _, o := range []format.Options{{}, prepare} {
			_, err := load(t, 1, 1, Options{Format: o}, write(t, text))
			wantRefusal(t, err, "the file is ", name)
		}
	}
	_, err := load(t, 1, 1, Options{}, write(t, "a,y\n1,2\n"), write(t, arffExamples[0].text))
	wantRefusal(t, err, "the file is ARFF, not a table")
}

package partition

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"

	"proxfit/internal/format"
)

const (
	cleanTable = "size,colour,y\n1.5,red,1\n-2,écru,0\n0.25,red,0\n"
	cleanRows  = "1 size:1.5 colour=red:1 / 0 size:-2 colour=écru:1 / 0 size:0.25 colour=red:1"
)

func messy(name string, oldNew ...string) example {
	return example{name: name, text: strings.NewReplacer(oldNew...).Replace(cleanTable), rows: cleanRows}
}

func utf16(text string, order unicode.Endianness, mark unicode.BOMPolicy) string {
	encoded, _ := unicode.UTF16(order, mark).NewEncoder().String(text)
	return encoded
}

var messyTables = []example{
	{name: "clean", text: cleanTable, rows: cleanRows, note: `the target is column "y"`},
	messy("tabs", ",", "\t"),
	messy("bars", ",", "|"),
	messy("aligned", ",", "  \t ", "\n", " \n  "),
	messy("semicolons", ",", ";"),
	messy("decimal commas", ",", ";", ".", ","),
	messy("quoted decimal commas", "1.5", `"1,5"`, "0.25", `"0,25"`),
	messy("padding", ",", " , "),
	messy("all quoted", ",", `","`, "size", `"size`, "0.25,red,0\n", `0.25","red","0"`, "\n", "\"\n\""),
	messy("CRLF", "\n", "\r\n"),
	messy("bare CR", "\n", "\r"),
	messy("mixed line ends", "1\n", "1\r", "y\n", "y\r\n"),
	messy("empty rows", "\n", "\n\n , ,\n"),
	messy("trailing separators", "\n", ",\n"),
	messy("spacer column", ",", ",,"),
	messy("byte-order mark", "size", "\ufeffsize"),
	messy("Windows-1252", "é", "\xe9"),
	messy("combining accent", "é", "e\u0301"),
	messy("title", "size", "Sales of 2024, by shop\n\nsize"),
	messy("padded title", "size", "Sales,,\nExported,today,\n,,\nsize"),
	messy("separator hint", "size", "sep=;\nsize", ",", ";"),
	messy("comments", "size", "# made by, \"us\nsize", "-2", "# checked, so, far\n-2"),
	messy("NumPy's header", "size", "# size"),
	messy("pandas' index", "size", ",size", "1.5", "0,1.5", "-2", "1,-2", "0.25", "2,0.25"),
	messy("R's row names", ",", " ", "1.5", `"1" 1.5`, "-2", `"2" -2`, "0.25", `"3" 0.25`),
	{name: "UTF-16", text: utf16(cleanTable, unicode.LittleEndian, unicode.UseBOM), rows: cleanRows},
	{name: "UTF-16 unmarked", text: utf16(cleanTable, unicode.BigEndian, unicode.IgnoreBOM), rows: cleanRows},
}

func TestMessyTablesReadAsTheCleanOne(t *testing.T) { checkExamples(t, messyTables) }

var tableExamples = []example{
	{name: "last column", text: "a,b\n1,2\n3,4\n", rows: "2 a:1 / 4 a:3", note: `"b" (the last)`},
	{name: "target by name", text: "a,b\n1,2\n3,4\n", options: format.Options{Target: "A"}, rows: "1 b:2 / 3 b:4"},
	{name: "by number", text: "a,b,c\n1,2,x\n3,4,\n", options: format.Options{Target: "1", Ignore: []string{"3"}}, rows: "1 b:2 / 3 b:4"},
	{name: "no header, label first", text: "1\t0.5\t7\n1\t0.25\t8\n", rows: "1 column2:0.5 column3:7 / 1 column2:0.25 column3:8", note: "no header"},
	{name: "no header, label last", text: "5.1,3,rose\n4.9,2,iris\n4,1,iris\n", rows: "rose column1:5.1 column2:3 / iris column1:4.9 column2:2 / iris column1:4 column2:1"},
	{name: "title, no header", text: "|1x3 Cross validator\n5,3,a\n4,2,b\n4,1,b\n", rows: "a column1:5 column2:3 / b column1:4 column2:2 / b column1:4 column2:1", note: "rows start on line 2"},
	{name: "title, two columns", text: "Sales\n\n5,3\n4,2\n", rows: "3 column1:5 / 2 column1:4", note: "rows start on line 3"},
	{name: "padded title, no header", text: "Sales,,\n5,3,1\n4,2,0\n", rows: "1 column1:5 column2:3 / 0 column1:4 column2:2", note: "title"},
	{name: "title by flag", text: "Sales, 2024 \"raw\"\n5,3,1\n4,2,0\n", options: format.Options{Header: "no"}, rows: "1 column1:5 column2:3 / 0 column1:4 column2:2"},
	{name: "one value, two ways", text: "z,on,y\n1,TRUE,0\n1.0,True,1\n01,False,1\n", options: format.Options{Categorical: []string{"z"}},
		rows: "0 z=1:1 on=TRUE:1 / 1 z=1:1 on=TRUE:1 / 1 z=01:1 on=False:1"},
	{name: "not XML", text: "<DAY>\t<y>\n1\t2\n", rows: "2 <DAY>:1"},
	{name: "not Vowpal Wabbit", text: "1 | red car | 3\n0 | red car | 4\n0 | red car | 5\n", rows: "1 column2=red car:1 column3:3 / 0 column2=red car:1 column3:4 / 0 column2=red car:1 column3:5"},
	{name: "all text", text: "cap,class\nx,p\nb,e\nx,e\n", rows: "p cap=x:1 / e cap=b:1 / e cap=x:1"},
	{name: "all text, no header", text: "x,p\nb,e\nx,e\n", rows: "p column1=x:1 / e column1=b:1 / e column1=x:1"},
	{name: "a name that is also a value", text: "c,y\nb,1\nc,0\n", rows: "1 c=b:1 / 0 c=c:1"},
	{name: "numbered header", text: "0,1,2,target\n5,6,7,8\n", rows: "8 0:5 1:6 2:7"},
	{name: "header by flag", text: "400,410\n5,6\n", options: format.Options{Header: "yes"}, rows: "6 400:5"},
	{name: "times are not entries", text: "y\tat\tx\n1\t12:30\t5\n0\t12:45\t6\n", options: format.Options{Ignore: []string{"at"}}, rows: "1 x:5 / 0 x:6"},
	{name: "quotes", text: "t,y\n\"a,\"\"b\"\"\",1\n\"c\r\nd\",2\n5\" disk,3\n", rows: "1 t=a,\"b\":1 / 2 t=c\nd:1 / 3 t=5\" disk:1"},
	{name: "cells that start with #", text: "c,y\n#f00,1\n#0f0,2\n#f00,3\n", rows: "1 c=#f00:1 / 2 c=#0f0:1 / 3 c=#f00:1"},
	{name: "weights", text: "a,w,y\n1,0.5,1\n2,3,0\n", options: format.Options{WeightColumn: "w"}, rows: "1*0.5 a:1 / 0*3 a:2"},
	{name: "categorical", text: "a,y\n2,1\nNA,0\n", options: format.Options{Categorical: []string{"a"}}, rows: "1 a=2:1 / 0 a=NA:1"},
	{name: "thousands", text: "a;y\n1.234,5;1\n1 000;0\n", rows: "1 a:1234.5 / 0 a:1000"},
	{name: "mark by flag", text: "a;y\n1.234;1\n", options: format.Options{Decimal: "comma"}, rows: "1 a:1234"},
	{name: "one legacy byte", text: "t,y\néé,1\né\xe9,0\n", rows: "1 t=éé:1 / 0 t=éé:1", note: "Windows-1252"},
	{name: "dropping", text: "c,a,y\nred,1,1\ngreen,NA,0\n,2,1\nblue,3,\nblue,4,0\n", options: format.Options{DropMissing: true},
		rows: "1 c=red:1 a:1 / 0 c=blue:1 a:4", note: "dropped 3 rows"},

	{name: "missing", text: "T\n\na,b,y\n1,2,3\n1,,3\n", refusal: `line 5: column "b": a value is missing`, also: "--drop-missing"},
	{name: "missing in the first row", text: "1,NA,3\n1,2,3\n", refusal: `line 1: column "column2": a value is missing`},
	{name: "all dropped", text: "a,b,y\n1,,3\n", options: format.Options{DropMissing: true}, refusal: "no rows are left"},
	{name: "line after a quoted break", text: "t,y\n\"a\nb\",1\nc,2\nc,x\n", refusal: `line 5: column "y"`},
	{name: "stray cell", text: "a,y\n1,1\nabout 2,0\n3,1\n", refusal: `line 3: column "a" is numeric, but "about 2"`},
	{name: "stray cell or header", text: "1,x,3\n4,5,6\n7,8,9\n", refusal: "line 1", also: "--header"},
	{name: "years", text: "land,2019,2020\nPeru,1,2\nChad,3,5\n", refusal: "--header"},
	{name: "infinity", text: "a,y\n1,1\ninf,0\n", refusal: "not a finite number"},
	{name: "units row", text: "a,y\nkg,m\n1,1\n2,0\n", refusal: `line 2: column "a"`},
	{name: "short row", text: "a,b,y\n1,2,3\n1,2\n4,5,6\n", refusal: "line 3: the row has 2 fields, but the table has 3"},
	{name: "short first row", text: "1,2\n1,2,3\n4,5,6\n", refusal: "line 1: the row has 2 fields"},
	{name: "long row", text: "a,y\n1,2\n1,2,3\n4,5\n", refusal: "line 3: the row has 3 fields"},
	{name: "short header", text: "a,y\n1,2,3\n4,5,6\n", refusal: "line 2: the row has 3 fields"},
	{name: "long header", text: "a,b,c,y\n1,2,3\n4,5,6\n", refusal: "line 1: the row has 4 fields"},
	{name: "open quote", text: "t,y\na,1\n\"b,2\na,3\n", refusal: "line 3: a quote is never closed"},
	{name: "text after a quote", text: "t,y\na,1\n\"b\"c,2\n", refusal: "line 3: text follows a closing quote"},
	{name: "identifier", text: "who,y\na,1\nb,0\nc,1\nd,0\ne,1\n", refusal: `column "who" looks like an identifier`, also: "--ignore"},
	{name: "dates", text: "on,y\n2024-01-31,1\n2024-01-31,0\n", refusal: `column "on" holds dates`},
	{name: "LIBSVM under a header", text: "label features\n1 1:2\n0 1:3\n", refusal: "index:value"},
	{name: "joined files", text: "c,y\nred,a\nblue,b\nc,y\nred,a\n", refusal: "the header recurs"},
	{name: "joined files of numbers", text: "c,y\nred,1\nblue,0\nc,y\nred,1\nred,0\n", refusal: `line 4: column "y"`},
	{name: "stray cell among text", text: "u,v,x1\nu,x,0\nu,v,1\n", refusal: `line 1`, also: `"x1"`},
	{name: "prices", text: "p,y\n$1.50,1\n$2,0\n$2,0\n", refusal: `column "p" looks numeric, but "$1.50"`},
	{name: "units", text: "m,y\n1 kg,1\n2 kg,0\n2 kg,0\n", refusal: `column "m" looks numeric`},
	{name: "two spellings", text: "a,y\n1,Yes\n2,no\n3,yes\n", refusal: `both "Yes" and "yes"`},
	{name: "totals", text: "shop,a,y\nA,1,1\nA,2,0\nTotal,3,1\n", refusal: "line 4", also: "totals"},
	{name: "ambiguous comma", text: "a;y\n1,234;1\n12;0\n", refusal: `"1,234" is ambiguous`, also: "--decimal"},
	{name: "ambiguous point", text: "a;y\n1.234;1\n12;0\n", refusal: `"1.234" is ambiguous`},
	{name: "mixed marks", text: "a;y\n0,5;1\n2,5;1\n1.234;0\n", refusal: "line 4", also: "--decimal"},
	{name: "repeated name", text: "a,a,y\n1,2,3\n", refusal: `two columns are called "a"`},
	{name: "unknown target", text: "a,b\n1,2\n", options: format.Options{Target: "c"}, refusal: `no column "c"`, also: `"a", "b"`},
	{name: "negative weight", text: "a,w,y\n1,-1,1\n", options: format.Options{WeightColumn: "w"}, refusal: "line 2", also: "negative"},
	{name: "only a header", text: "a,b\n", refusal: "no rows"},
}

func TestTables(t *testing.T) { checkExamples(t, tableExamples) }

// What the first rows do not show must still be found.
func TestLateSurprisesInALargeTable(t *testing.T) {
	const rows = 20_000
	var text strings.Builder
	text.WriteString("x,kind,y\n")
	for i := range rows {
		fmt.Fprintf(&text, "%d.5,k%c,%d\n", i, 'a'+i%3, i%2)
	}
	d, err := load(t, 3, 2, Options{}, write(t, text.String()+"1,\"new\n2,ka,1\",0\n"))
	if err != nil || len(d.Rows) != rows+1 || d.Rows[rows-1][0] != rows-0.5 || d.Schema.Name(4) != "kind=new\n2,ka,1" {
		t.Errorf("got %v", err)
	}
	_, err = load(t, 3, 2, Options{}, write(t, text.String()+"n.a.,ka,1\n"))
	wantRefusal(t, err, `line 20002: column "x" is numeric`)
}

func TestTableInParts(t *testing.T) {
	parts := []string{write(t, "size,colour,y\n"), write(t, "size,colour,y\n1.5,red,1\n"), write(t, ""), write(t, gzipped("size,colour,y\n-2,écru,0")), write(t, "0.25,red,0\n")}
	if d := mustLoad(t, Options{}, parts...); d.String() != cleanRows {
		t.Errorf("got %v", d)
	}
	_, err := loadAlike(t, Options{}, write(t, "a,b,y\n1,2,3\n"), write(t, "b,a,y\n1,2,3\n"))
	wantRefusal(t, err, "line 1: the columns differ")
}

// FuzzTable demands that any text, ARFF too, gives the same rows or error on any ranks, and the same rows under its own schema.
func FuzzTable(f *testing.F) {
	for _, e := range slices.Concat(messyTables, tableExamples, preparedTables, arffExamples) {
		f.Add(e.text, e.options.DropMissing, e.options.Steps.All)
	}
	f.Fuzz(func(t *testing.T, text string, drop, prepare bool) {
		o, path := Options{Format: format.Options{DropMissing: drop, Steps: format.Steps{All: prepare}}, MemoryLimit: 1 << 24}, write(t, text)
		want, err := loadAlike(t, o, path)
		if err != nil || drop {
			return
		}
		got, err := stream(t, 2, Options{Format: format.Options{Schema: &want.Schema}}, path)
		for i, label := range slices.Backward(got.Labels) {
			if math.IsNaN(label) { // only prediction keeps a row with no label
				got.Rows, got.Labels = slices.Delete(got.Rows, i, i+1), slices.Delete(got.Labels, i, i+1)
			}
		}
		if err == nil && fmt.Sprint(got.Rows, got.Labels) != fmt.Sprint(want.Rows, want.Labels) {
			t.Fatalf("training read %v, and prediction %v", want, got)
		}
	})
}

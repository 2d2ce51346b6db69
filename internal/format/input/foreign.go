package input

import (
	"bytes"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"sync"

	"proxfit/internal/format"
	"proxfit/internal/format/numpy"
	"proxfit/internal/format/scan"
)

const (
	asText   = "save it as CSV, Parquet, LIBSVM text or .npy"
	asLIBSVM = "number its features from 1, and write it as LIBSVM text"
	download = "the download may have failed"
	alone    = "it cannot be read together with files of another format"
)

// foreignFormats are what users may bring by mistake, by their first bytes.
var foreignFormats = []struct{ magic, name, remedy string }{
	{"ARROW1\x00", "Arrow", asText},
	{"\x89HDF", "HDF5", asText},
	{"MATLAB 5.0 MAT", "MATLAB", asText},
	{"MATLAB 7.3 MAT", "MATLAB", asText},
	{"\xd0\xcf\x11\xe0", "Excel", asText},
	{"SQLite format 3\x00", "SQLite", asText},
	{"Obj\x01", "Avro", asText},
	{"<stata_dta>", "Stata", asText},
	{"HEADER RECORD*******", "SAS transport", asText},
	{"%PDF-", "PDF", asText},
	{`{\rtf`, "rich text", asText},
	{"```", "Markdown", "delete the lines of its code fence"},
	{"version https://git-lfs", "a Git LFS pointer", "git lfs pull fetches the data"},
	{"\xff\xfe\x00\x00", "UTF-32", "save it as UTF-8"},
	{"\x04\x22\x4d\x18", "LZ4", "unpack it, or use gzip, zstd, bzip2 or xz"},
	{"PAR1\x15", "Parquet", alone},
	{"%%MatrixMarket", "Matrix Market", alone},
	{numpy.Magic, "NumPy", alone},
	{numpy.ZipMagic, "zip or .npz", alone},
}

func checkIsText(head []byte) error {
	for _, foreign := range foreignFormats {
		if bytes.HasPrefix(head, []byte(foreign.magic)) {
			return fmt.Errorf("the file is %s: %s", foreign.name, foreign.remedy)
		}
	}
	if len(head) > 262 && string(head[257:262]) == "ustar" {
		return errors.New("the file is a tar archive: unpack it, and name the folder")
	}
	controls := 0 // text may have a stray one or two, or one in a hundred bytes
	for _, b := range head {
		controls += int(scan.Bit(b < '\t'))
	}
	if controls > 2 && controls > len(head)/100 {
		return errors.New("the file is binary, and in none of the formats that can be read")
	}
	return nil
}

// A foreignText is a format whose lines could pass for the rows of a table.
type foreignText struct {
	name, remedy string
	everyLine    bool // the pattern is that of the first line and of most others, and not of the text's start
	pattern      *regexp.Regexp
}

var foreignTexts = sync.OnceValue(func() []foreignText {
	const number = `[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?`
	start := func(name, remedy, pattern string) foreignText {
		return foreignText{name, remedy, false, regexp.MustCompile(`^\s*(` + pattern + `)`)}
	}
	lines := func(name, remedy, pattern string) foreignText {
		return foreignText{name, remedy, true, regexp.MustCompile(`^\s*(` + pattern + `)`)}
	}
	return []foreignText{
		start("JSON", asText, `\{\s*["']|\{\n|\[\s*[\[{"]|\[\n|\[ *`+number+` *,`),
		start("HTML", download, `(?i)<!doctype|<html|<head|<body|<table`),
		start("XML", asText, `<\?xml|<!--|<\w+( [^<>]*)?>((\s*\n\s*)?<\w+[ />]|[^<>]*</)`),
		start("SQL", asText, `(?i)((--.*|/\*.*)\n\s*)*(create table|insert into|drop table|begin transaction;|pragma \w+=)`),
		start("YAML", asText, `%YAML|(---\s*\n)?- +\w+:\s|---\s*\n\w+:\s`),
		start("a Markdown table", "delete its line of dashes", `.*\|.*\n *\|? *:?--+:? *\|[-:| ]*\r?\n`),
		start("LaTeX", asText, `\\(begin|documentclass)\b`),
		start("FASTA", asText, `>.*\n[A-Z*]{20,}\r?\n`),
		lines("fastText", asLIBSVM, `__label__\S+ `),
		// A label, perhaps a weight and a tag, and then a bar: before a namespace, before named values, or alone.
		lines("Vowpal Wabbit text", asLIBSVM, `(`+number+`(:\S+)?[ ,]*)*( '?[^\s|]+)?`+
			`(( | ?'[^\s|]+)\|\pL[^\s|]* +[^\s|]|\|(.* )?[^\s|:]*\pL[^\s|:]*:`+number+`( |$)|\|.* \d+:`+number+` +\d+:| \| *[^\s|]+ +[^|]+$)`),
		lines("sparse text with named features", asLIBSVM, `[^\s,;|:]+([ \t]+[^\s,;|:]*\pL[^\s,;|:]*:`+number+`){2,}(\s|$)`),
	}
})

// checkIsTable refuses text that only looks like a table.
func checkIsTable(head []byte) error {
	const enough = 4096 // bytes
	lines := format.SampleLines(head)
	for _, foreign := range foreignTexts() {
		var found bool
		if !foreign.everyLine {
			found = foreign.pattern.Match(head[:min(len(head), enough)])
		} else if len(lines) > 0 && foreign.pattern.Match(lines[0]) {
			found = 2*len(slices.DeleteFunc(slices.Clone(lines), foreign.pattern.Match)) < len(lines)
		}
		if found {
			return fmt.Errorf("the file is %s: %s; --input-format overrides the detection", foreign.name, foreign.remedy)
		}
	}
	return nil
}

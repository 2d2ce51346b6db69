package main

import (
	"bufio"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"time"

	"proxfit/internal/report"
	"proxfit/internal/safefile"
)

// A cellMaker appends a random cell of a row.
type cellMaker func(dst []byte, r *rand.Rand, row int) []byte

// A columnKind is so many columns alike, of whose cells a share is empty.
type columnKind struct {
	name    string
	count   int
	missing float64
	cell    cellMaker
}

func rowNumber(dst []byte, _ *rand.Rand, row int) []byte {
	return strconv.AppendInt(dst, int64(row), 10)
}

func measurement(dst []byte, r *rand.Rand, _ int) []byte {
	return strconv.AppendFloat(dst, 10*r.NormFloat64(), 'f', 4, 64)
}

// logUniform draws from 0 to n − 1, the small numbers far more often.
func logUniform(r *rand.Rand, n int) int { return int(math.Pow(float64(n+1), r.Float64())) - 1 }

func countUpTo(n int) cellMaker {
	return func(dst []byte, r *rand.Rand, _ int) []byte {
		return strconv.AppendInt(dst, int64(logUniform(r, n)), 10)
	}
}

// wordOf has n values of 4 to 15 letters.
func wordOf(n int) cellMaker {
	return func(dst []byte, r *rand.Rand, _ int) []byte {
		k := logUniform(r, n)
		return append(dst, ("Value-" + string(rune('a'+k%26)) + string(rune('a'+k/26%26)) + "-of-this-kind")[4:8+7*k%12]...)
	}
}

func hexCodeOf(n int) cellMaker {
	return func(dst []byte, r *rand.Rand, _ int) []byte {
		return fmt.Appendf(dst, "%08x", uint32(logUniform(r, n)+1)*0x9e3779b1)
	}
}

func someDay(dst []byte, r *rand.Rand, _ int) []byte {
	return time.Date(2015, 1, r.IntN(3650), 0, 0, 0, 0, time.UTC).AppendFormat(dst, time.DateOnly)
}

var tableKinds = []struct {
	name, holds string
	columns     []columnKind
}{
	{"numbers", "50 measurements, 2% missing", []columnKind{{"x", 50, 0.02, measurement}}},
	{"customers", "an identifier, a date, 8 measurements, 4 counts and 8 words, up to 10% missing", []columnKind{
		{"id", 1, 0, rowNumber}, {"day", 1, 0, someDay}, {"x", 8, 0.1, measurement}, {"n", 4, 0, countUpTo(100)},
		{"kind", 6, 0.05, wordOf(12)}, {"place", 2, 0.01, wordOf(500)},
	}},
	{"click log", "13 counts and 26 hexadecimal codes of up to a million values, up to 25% missing", []columnKind{
		{"n", 13, 0.25, countUpTo(1000)}, {"few", 16, 0.1, hexCodeOf(300)}, {"many", 10, 0.05, hexCodeOf(1e6)},
	}},
}

// writeTable writes rows with a random label until the file has so many bytes.
func writeTable(path string, kinds []columnKind, size int) {
	check(safefile.Write(path, func(w *bufio.Writer) error {
		for _, kind := range kinds {
			for k := range kind.count {
				fmt.Fprintf(w, "%s%s,", kind.name, strings.Repeat(strconv.Itoa(k+1), min(1, kind.count-1)))
			}
		}
		w.WriteString("label\n")
		r := rand.New(rand.NewPCG(1, 2))
		var line []byte
		for row := 0; size > 0; row, size = row+1, size-len(line) {
			line = line[:0]
			for _, kind := range kinds {
				for range kind.count {
					if r.Float64() >= kind.missing {
						line = kind.cell(line, r, row)
					}
					line = append(line, ',')
				}
			}
			line = append(line, byte('0'+r.IntN(2)), '\n')
			w.Write(line)
		}
		return nil
	}))
}

// tablesSuite loads three kinds of CSV file.
func tablesSuite(b *bench) {
	const size, readCSV = 1e9, "import pandas, sys, time; t = time.perf_counter(); pandas.read_csv(sys.argv[1]); print(time.perf_counter() - t)"
	version := b.run(0, b.Python, "-c", "import pandas; print(pandas.__version__, end='')")
	skipUnless(version.Err == nil, "pandas")
	t := b.table(fmt.Sprintf("Median seconds to load a generated CSV file of %s with `--prepare`, and for pandas %s to run `read_csv` on it, which uses one core and prepares nothing.",
		report.Bytes(size/float64(b.shrink)), version.Stdout), "table", "columns", "rows", "features", "proxfit", "pandas")
	for _, kind := range tableKinds {
		path := filepath.Join(b.Work, "table.csv")
		writeTable(path, kind.columns, size/b.shrink)
		var ours fit
		samples := repeat(b.Runs, func() cost {
			ours = b.train(path, "--prepare --l1-frac 1")
			return ours.cost
		}, func() cost {
			return cost{load: parseFloat(succeeded(b.run(0, b.Python, "-c", readCSV, path)).Stdout)}
		})
		check(os.Remove(path))
		load, theirs := median(samples[0]).load, median(samples[1]).load
		t.Add(kind.name, kind.holds, number(ours.Rows), number(ours.Features), number(load), number(theirs))
		b.atLeast(3, theirs/load, "loading "+kind.name+": pandas ÷ proxfit")
	}
}

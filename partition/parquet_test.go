package partition

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/parquet-go/parquet-go"

	"proxfit/internal/format"
)

func parquetFile[Row any](t testing.TB, rows []Row, options ...parquet.WriterOption) string {
	t.Helper()
	var file bytes.Buffer
	if err := parquet.Write(&file, rows, options...); err != nil {
		t.Fatal(err)
	}
	return file.String()
}

type sale struct {
	ID      int64     `parquet:"id"`
	Size    *float64  `parquet:"size,optional"`
	Ratio   float32   `parquet:"ratio"`
	Count   uint32    `parquet:"count,delta"`
	Price   int64     `parquet:"price,decimal(2:12)"`
	Colour  *string   `parquet:"colour,optional,dict"`
	New     bool      `parquet:"new"`
	Day     int32     `parquet:"day,date"`
	At      time.Time `parquet:"at,timestamp(millisecond)"`
	Address struct {
		Floor int32 `parquet:"floor"`
	} `parquet:"address"`
	Y int32 `parquet:"y"`
}

// sales returns the same rows for Parquet and as CSV.
func sales(n int) (rows []sale, csv string) {
	var text strings.Builder
	text.WriteString("id,size,ratio,count,price,colour,new,day,at,address.floor,y\n")
	for i := range n {
		s := sale{ID: int64(i), Ratio: float32(i) / 4, Count: 1<<31 + uint32(i%5), Price: int64(7*i - 99), New: i%3 == 0, Day: int32(i % 400), Y: int32(i % 2)}
		s.At, s.Address.Floor = time.UnixMilli(int64(i)*1234567).UTC(), int32(i%4-1)
		size, colour := "", ""
		if i%7 > 0 {
			s.Size, size = new(float64(i)/3), fmt.Sprint(float64(i)/3)
		}
		if i%11 > 0 {
			s.Colour = &[]string{"red", `a "" b`, "écru"}[i%3]
			colour = `"` + strings.ReplaceAll(*s.Colour, `"`, `""`) + `"`
		}
		fmt.Fprintf(&text, "%d,%s,%v,%d,%.2f,%s,%t,%s,%s,%d,%d\n", i, size, s.Ratio, s.Count, float64(s.Price)/100, colour, s.New,
			time.Unix(86400*int64(s.Day), 0).UTC().Format(time.DateOnly), s.At.Format(time.RFC3339Nano), s.Address.Floor, s.Y)
		rows = append(rows, s)
	}
	return rows, text.String()
}

func TestParquetReadsAsItsCSVDoes(t *testing.T) {
	rows, csv := sales(9000)
	o := Options{Format: prepare}
	want, err := load(t, 1, 1, o, write(t, csv))
	if err != nil || len(want.Schema.Columns) != 9 {
		t.Fatalf("got %+v, %v", want.Schema, err)
	}
	folder := t.TempDir()
	writeAs(t, filepath.Join(folder, "_SUCCESS"), "")
	for k, part := range [][]sale{rows[:10], nil, rows[10:]} {
		writeAs(t, filepath.Join(folder, fmt.Sprint("part-", k)), parquetFile(t, part, parquet.Compression(&parquet.Zstd), parquet.DataPageVersion(1)))
	}
	small := parquet.PageBufferSize(1000)
	for _, path := range []string{folder, write(t, parquetFile(t, rows, small)), write(t, parquetFile(t, rows, small, parquet.MaxRowsPerRowGroup(700), parquet.Compression(&parquet.Snappy)))} {
		for _, ranks := range []int{1, 4} {
			if got, err := load(t, ranks, 2, o, path); err != nil || got.Fingerprint != want.Fingerprint || differs(&dataset{Schema: want.Schema}, &dataset{Schema: got.Schema}) != "" {
				t.Errorf("%s on %d ranks differs from the CSV (%v)", path, ranks, err)
			}
		}
		if got, err := stream(t, 2, Options{Format: format.Options{Schema: &want.Schema}}, path); err != nil || fmt.Sprint(got.Rows) != fmt.Sprint(want.Rows) {
			t.Errorf("prediction on %s differs from the CSV (%v)", path, err)
		}
	}
	_, err = loadAlike(t, Options{}, write(t, parquetFile(t, rows[1:], parquet.MaxRowsPerRowGroup(3))[:5000]))
	wantRefusal(t, err, "truncated")
	_, err = loadAlike(t, Options{}, write(t, parquetFile(t, rows[1:30], parquet.MaxRowsPerRowGroup(3))))
	wantRefusal(t, err, `row 7: column "size": a value is missing ("") in 4 rows`, `row 11: column "colour"`, `"day" holds dates`)
}

func TestParquetFoldersAndLists(t *testing.T) {
	type row struct {
		A    float64 `parquet:"a"`
		Tags []int32 `parquet:"tags,list"`
		Y    int32   `parquet:"y"`
	}
	folder := t.TempDir()
	for k, city := range []string{"city=Le%20Mans", "city=Oslo"} {
		if err := os.MkdirAll(filepath.Join(folder, city, "year=7"), 0o700); err != nil {
			t.Fatal(err)
		}
		writeAs(t, filepath.Join(folder, city, "year=7", "0.parquet"), parquetFile(t, []row{{1.5, []int32{1, 2}, int32(k)}, {2, nil, 1}}))
	}
	_, err := loadAlike(t, Options{}, folder)
	wantRefusal(t, err, `column "tags" holds lists`, "--ignore 2")
	d, err := loadAlike(t, Options{Format: format.Options{Ignore: []string{"2"}}}, folder)
	example{rows: "0 a:1.5 city=Le Mans:1 year:7 / 1 a:2 city=Le Mans:1 year:7 / 1 a:1.5 city=Oslo:1 year:7 / 1 a:2 city=Oslo:1 year:7"}.check(t, d, err)
	if d := mustLoad(t, Options{Format: prepare}, folder); !strings.Contains(fmt.Sprint(d.Notes), `"tags" holds lists`) {
		t.Errorf("the notes are %q", d.Notes)
	}
}

// pyarrow 25 and DuckDB wrote these files, with types that parquet-go does not write.
func TestParquetOfOtherWriters(t *testing.T) {
	d, err := loadAlike(t, Options{}, "testdata/pyarrow.parquet")
	example{rows: "1 half:0.5 price:-12.34 kind=a:1 / 0 half:-1024 price:0.01 kind=b:1"}.check(t, d, err)
	_, err = loadAlike(t, Options{}, "testdata/duckdb.parquet")
	wantRefusal(t, err, `column "stay" holds intervals`)
}

// The library's faults, panics included, must come out as bad input, and no row may be lost.
func TestDamagedParquetIsRefusedOrUnharmed(t *testing.T) {
	rows, _ := sales(40)
	whole, r := parquetFile(t, rows), rand.New(rand.NewPCG(1, 1))
	want, refused := mustLoad(t, Options{Format: prepare}, write(t, whole)), 0
	for range 200 {
		damaged, at := []byte(whole), r.IntN(len(whole)/3)
		damaged[at] ^= 1 << r.IntN(8)
		got, err := load(t, 2, 1, Options{Format: prepare}, write(t, string(damaged)))
		if err != nil {
			refused++
		} else if len(got.Rows) != len(want.Rows) {
			t.Errorf("byte %d: %d rows", at, len(got.Rows))
		}
	}
	if refused < 50 {
		t.Errorf("only %d files were refused", refused)
	}
}

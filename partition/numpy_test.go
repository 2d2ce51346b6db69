package partition

import (
	"archive/zip"
	"bytes"
	"encoding/binary"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"
	"testing"

	"proxfit/internal/format"
)

func npy[T any](descr, shape string, fortran bool, values []T) string {
	header := fmt.Sprintf("{'descr': '%s', 'fortran_order': %s, 'shape': (%s), }\n", descr, map[bool]string{true: "True", false: "False"}[fortran], shape)
	file := append(binary.LittleEndian.AppendUint16([]byte("\x93NUMPY\x01\x00"), uint16(len(header))), header...)
	file, err := binary.Append(file, map[bool]binary.ByteOrder{true: binary.BigEndian, false: binary.LittleEndian}[descr[0] == '>'], values)
	if err != nil {
		panic(err)
	}
	return string(file)
}

func npz(method uint16, arrays map[string]string) string {
	var file bytes.Buffer
	archive := zip.NewWriter(&file)
	for _, name := range slices.Sorted(maps.Keys(arrays)) {
		member, _ := archive.CreateHeader(&zip.FileHeader{Name: name + ".npy", Method: method}) // memory does not fail
		_, _ = member.Write([]byte(arrays[name]))
	}
	_ = archive.Close()
	return file.String()
}

func sparse(method uint16, storage string, outer, inner []int32, data []float64) string {
	vector := func(x []int32) string { return npy("<i4", fmt.Sprint(len(x), ","), false, x) }
	names := map[bool][2]string{true: {"row", "col"}, false: {"indptr", "indices"}}[storage == "coo"]
	return npz(method, map[string]string{
		"format": npy("|S3", "", false, []byte(storage)), "shape": npy("<i8", "2,", false, []int64{3, 2}),
		names[0]: vector(outer), names[1]: vector(inner), "data": npy("<f8", fmt.Sprint(len(data), ","), false, data),
	})
}

const arrayRows = "7 0:1 1:-2 / 8 / 9 1:3"

var (
	denseArray    = npy("<f8", "3, 2", false, []float64{1, -2, 0, 0, 0, 3})
	arrayExamples = []example{
		{name: "float64", text: denseArray, rows: arrayRows},
		{name: "big-endian float32", text: npy(">f4", "3, 2", false, []float32{1, -2, 0, 0, 0, 3}), rows: arrayRows},
		{name: "float16", text: npy("<f2", "3, 2", false, []uint16{0x3c00, 0xc000, 0, 0, 0, 0x4200}), rows: arrayRows},
		{name: "int16 by columns", text: npy("<i2", "3, 2", true, []int16{1, 0, 0, -2, 0, 3}), rows: arrayRows},
		{name: "uint8", text: npy("|u1", "3, 1", false, []uint8{255, 0, 1}), rows: "7 0:255 / 8 / 9 0:1"},
		{name: "savez", text: npz(zip.Deflate, map[string]string{"X": denseArray, "y": npy("<i8", "3,", false, []int64{1, 2, 3})}), rows: arrayRows},
		{name: "unused members", text: npz(zip.Store, map[string]string{
			"features": denseArray, "names": npy("|O", "2,", false, []uint8{1}), "when": npy("<M8[s]", "3,", false, []int64{1, 2, 3}), "z": npy("<c16", "1, 1", false, []float64{1, 2}),
		}), rows: arrayRows},
		{name: "a used member of another type", text: npz(zip.Store, map[string]string{"X": npy("|O", "3, 1", false, []uint8{1}), "other": denseArray}), refusal: `"X.npy": the NumPy type`},
		{name: "CSR", text: sparse(zip.Deflate, "csr", []int32{0, 2, 2, 3}, []int32{1, 0, 1}, []float64{-2, 1, 3}), rows: arrayRows},
		{name: "CSC", text: sparse(zip.Store, "csc", []int32{0, 1, 3}, []int32{0, 0, 2}, []float64{1, -2, 3}), rows: arrayRows},
		{name: "COO sums repeats", text: sparse(zip.Store, "coo", []int32{2, 0, 0, 2}, []int32{1, 1, 0, 1}, []float64{1, -2, 1, 2}), rows: arrayRows},

		{name: "NaN", text: npy("<f8", "3, 1", false, []float64{1, 2, math.NaN()}), refusal: "[2, 0] is not a finite number"},
		{name: "truncated", text: denseArray[:len(denseArray)-1], refusal: "truncated"},
		{name: "shape beyond the file", text: npy("<f8", "99999999999, 99999", false, []float64{1}), refusal: "truncated"},
		{name: "three dimensions", text: npy("|u1", "3, 1, 1", false, []uint8{1, 2, 3}), refusal: "shape is [3 1 1]"},
		{name: "pickled", text: npy("|O", "3, 1", false, []uint8{1}), refusal: "not supported"},
		{name: "index out of range", text: sparse(zip.Store, "csr", []int32{0, 1, 1, 1}, []int32{2}, []float64{1}), refusal: "do not fit together"},
		{name: "other storage", text: sparse(zip.Store, "dia", nil, nil, nil), refusal: "tocsr"},
		{name: "not a .npz", text: npz(zip.Store, nil) + "x", refusal: "data: "},
		{name: "compressed as a whole", text: gzipped(denseArray), refusal: "savez_compressed"},
	}
)

func TestArrays(t *testing.T) {
	o := Options{Format: format.Options{Labels: write(t, "7\n8\n9\n")}}
	for _, e := range arrayExamples {
		t.Run(e.name, func(t *testing.T) {
			path := write(t, e.text)
			d, err := loadAlike(t, o, path)
			e.check(t, d, err)
			if err == nil {
				stored := o
				stored.Format.Schema = &d.Schema
				d, err = stream(t, 2, stored, path)
				e.check(t, d, err)
			}
		})
	}
	_, err := loadAlike(t, Options{}, write(t, denseArray))
	wantRefusal(t, err, "--labels")
}

var labelExamples = []example{
	{name: "array", text: npy("<i8", "3, 1", false, []int64{7, 8, 9}), rows: arrayRows},
	{name: "array of text", text: npy("<U2", "3,", false, []rune("noé\x00no")), rows: "no 0:1 1:-2 / é / no 1:3"},
	{name: "text", text: "pet\nCat\r\ndog\n\"Cat\"\n", rows: "Cat 0:1 1:-2 / dog / Cat 1:3"},
	{name: "compressed", text: gzipped("7\n8\n9"), rows: arrayRows},
	{name: "too many texts", text: "a\nb\na\nb\n", refusal: "it has 4 values"},
	{name: "too few", text: npy("<f8", "1,", false, []float64{1}), refusal: "it has 1 value, but the data has 3 rows"},
	{name: "missing", text: "1\nNA\n2\n", refusal: "line 2: a value is missing"},
	{name: "two columns", text: "0,7\n1,8\n2,9\n", refusal: "one value a line"},
}

func TestLabelFiles(t *testing.T) {
	for _, e := range labelExamples {
		t.Run(e.name, func(t *testing.T) {
			d, err := loadAlike(t, Options{Format: format.Options{Labels: write(t, e.text)}}, write(t, denseArray))
			e.check(t, d, err)
		})
	}
}

func FuzzArray(f *testing.F) {
	for i, e := range arrayExamples {
		f.Add(e.text, labelExamples[i%len(labelExamples)].text)
	}
	f.Fuzz(func(t *testing.T, data, labels string) {
		o := Options{Format: format.Options{Format: format.NumPy, Labels: write(t, labels)}, MemoryLimit: 1 << 22}
		path := write(t, data)
		want, wantErr := load(t, 1, 1, o, path)
		if got, err := load(t, 3, 1, o, path); err == nil && wantErr == nil && differs(want, got) != "" {
			t.Fatal(differs(want, got))
		}
	})
}

func TestLargeArrayOnThreadsAndInRounds(t *testing.T) {
	const rows, cols = 700, 1000
	values := make([]float64, rows*cols)
	for i := range rows {
		values[(i*7%cols)*rows+i] = float64(i + 1)
	}
	array, labels := npy("<f8", fmt.Sprint(rows, ",", cols), true, values), write(t, strings.Repeat("1\n", rows-1)+"2\n")
	for _, content := range []string{array, npz(zip.Deflate, map[string]string{"X": array})} {
		o, path := Options{Format: format.Options{Labels: labels}}, write(t, content)
		loaded, err := load(t, 2, 2, o, path)
		if err != nil {
			t.Fatal(err)
		}
		o.Format.Schema = &loaded.Schema
		streamed, err := stream(t, 1, o, path)
		if err != nil {
			t.Fatal(err)
		}
		for _, d := range []*dataset{loaded, streamed} {
			for i := range rows {
				if len(d.Rows[i]) != 1 || d.Rows[i][i*7%cols] != float64(i+1) || d.Labels[rows-1] != 2 {
					t.Fatalf("row %d is %v", i, d.Rows[i])
				}
			}
		}
	}
}

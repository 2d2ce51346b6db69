package main

import (
	"bufio"
	"compress/gzip"
	"io"
	"os"
	"path/filepath"

	"proxfit/internal/safefile"
	"proxfit/internal/synth"
)

// Fashion-MNIST (Xiao, Rasul and Vollgraf), as Debian installs it.
const (
	fashionDir    = "/usr/share/datasets/fashion-mnist"
	fashionImages = 60_000
	fashionPixels = 28 * 28
	tShirt, shirt = 0, 6
)

// fashion returns a file that sets the training images of T-shirts and shirts against the rest.
func (b *bench) fashion() string {
	return b.writeFashion("fashion.svm", func(class byte) float64 {
		if class == tShirt || class == shirt {
			return 1
		}
		return -1
	})
}

// fashionByClass keeps the ten classes.
func (b *bench) fashionByClass() string {
	return b.writeFashion("fashion10.svm", func(class byte) float64 { return float64(class) })
}

func (b *bench) writeFashion(name string, label func(class byte) float64) string {
	const decimals = 5 // enough to tell the 255 levels apart
	path := filepath.Join(b.Work, name)
	if exists(path) {
		return path
	}
	pixels := readIDX("train-images-idx3-ubyte.gz", 3, fashionImages*fashionPixels)
	classes := readIDX("train-labels-idx1-ubyte.gz", 1, fashionImages)
	check(safefile.Write(path, func(w *bufio.Writer) error {
		var row synth.Row
		for i, class := range classes[:fashionImages/b.shrink] {
			row = synth.Row{Label: label(class), Index: row.Index[:0], Value: row.Value[:0]}
			for j, pixel := range pixels[i*fashionPixels:][:fashionPixels] {
				if pixel != 0 {
					row.Index, row.Value = append(row.Index, int32(j)), append(row.Value, float64(pixel)/255)
				}
			}
			w.Write(row.AppendText(w.AvailableBuffer(), decimals))
		}
		return nil
	}))
	return path
}

// readIDX returns the bytes of an array in the IDX format, whose header is a magic number and each
// dimension in four bytes.
func readIDX(name string, dimensions, size int) []byte {
	f, err := os.Open(filepath.Join(fashionDir, name))
	require(err == nil, "%w (Debian's dataset-fashion-mnist has it)", err)
	defer f.Close()
	unzipped, err := gzip.NewReader(f)
	require(err == nil, "%s: %w", f.Name(), err)
	content, err := io.ReadAll(unzipped)
	require(err == nil, "%s: %w", f.Name(), err)
	header := 4 * (1 + dimensions)
	require(len(content) == header+size, "%s holds %d bytes, not %d", f.Name(), len(content), header+size)
	return content[header:]
}

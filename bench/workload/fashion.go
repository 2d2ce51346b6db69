package workload

import (
	"bufio"
	"compress/gzip"
	"fmt"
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

// writeFashion sets the first training images of T-shirts and shirts against the rest.
func writeFashion(path string, images int) error {
	pixels, err := readIDX("train-images-idx3-ubyte.gz", 3, fashionImages*fashionPixels)
	if err != nil {
		return err
	}
	classes, err := readIDX("train-labels-idx1-ubyte.gz", 1, fashionImages)
	if err != nil {
		return err
	}
	return safefile.Write(path, func(w *bufio.Writer) error {
		var row synth.Row
		for i, class := range classes[:images] {
			row = synth.Row{Label: -1, Index: row.Index[:0], Value: row.Value[:0]}
			if class == tShirt || class == shirt {
				row.Label = 1
			}
			for j, pixel := range pixels[i*fashionPixels:][:fashionPixels] {
				if pixel != 0 {
					row.Index, row.Value = append(row.Index, int32(j)), append(row.Value, float64(pixel)/255)
				}
			}
			w.Write(row.AppendText(w.AvailableBuffer(), 5))
		}
		return nil
	})
}

// readIDX returns the bytes of an array in the IDX format, whose header is a magic number and each
// dimension in four bytes.
func readIDX(name string, dimensions, size int) ([]byte, error) {
	f, err := os.Open(filepath.Join(fashionDir, name))
	if err != nil {
		return nil, fmt.Errorf("%w (Debian's dataset-fashion-mnist has it)", err)
	}
	defer f.Close()
	unzipped, err := gzip.NewReader(f)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", f.Name(), err)
	}
	content, err := io.ReadAll(unzipped)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", f.Name(), err)
	}
	header := 4 * (1 + dimensions)
	if len(content) != header+size {
		return nil, fmt.Errorf("%s holds %d bytes, not %d", f.Name(), len(content), header+size)
	}
	return content[header:], nil
}

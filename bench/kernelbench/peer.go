package kernelbench

import (
	"bytes"
	"context"
	_ "embed"
	"encoding/json"
	"fmt"
	"io"
	"os"
	"os/exec"
	"slices"
	"strconv"
	"strings"
	"unsafe"

	"proxfit/kernels"
)

//go:embed peer.py
var script string

// A peer is peer.py at work on its own copy of a problem.
type peer struct {
	name     string
	process  *exec.Cmd
	requests io.WriteCloser
	replies  *json.Decoder
	stderr   bytes.Buffer
}

type reply struct {
	Seconds  float64   `json:"seconds"`
	Gradient []float64 `json:"gradient"`
}

func startPeer(ctx context.Context, python string, p problem) (*peer, error) {
	layout, arrays := describe(p.matrix)
	rows, cols := p.matrix.Dims()
	q := &peer{process: exec.CommandContext(ctx, python, "-c", script,
		layout, strconv.Itoa(rows), strconv.Itoa(cols), strconv.Itoa(p.matrix.Stored()))}
	q.process.Env, q.process.Stderr = environment(), &q.stderr
	if err := q.start(); err != nil {
		return nil, err
	}
	return q, q.ask(&q.name, append(arrays, raw(p.w), raw(p.y))...)
}

// environment gives OpenBLAS one thread, and a free choice of its best kernel.
func environment() []string {
	free := slices.DeleteFunc(os.Environ(), func(v string) bool { return strings.HasPrefix(v, "OPENBLAS_") })
	return append(free, "OPENBLAS_NUM_THREADS=1", "OMP_NUM_THREADS=1")
}

func describe(a kernels.RowBlock) (layout string, arrays [][]byte) {
	if a, ok := a.(*kernels.CSR); ok {
		return "sparse", [][]byte{raw(a.Start), raw(a.Index), raw(a.Value)}
	}
	return "dense", [][]byte{raw(a.(*kernels.Dense).Value)}
}

func raw[T int | int32 | float64](s []T) []byte {
	return unsafe.Slice((*byte)(unsafe.Pointer(unsafe.SliceData(s))), len(s)*int(unsafe.Sizeof(s[0])))
}

func (q *peer) start() error {
	stdout, err := q.process.StdoutPipe()
	if err != nil {
		return err
	}
	q.replies = json.NewDecoder(stdout)
	if q.requests, err = q.process.StdinPipe(); err != nil {
		return err
	}
	return q.process.Start()
}

func (q *peer) gradient() (r reply, err error) {
	err = q.ask(&r, []byte{0})
	return r, err
}

// ask sends a request and decodes the answer. If that fails, it ends the peer and quotes its last words.
func (q *peer) ask(answer any, request ...[]byte) error {
	var err error
	for _, part := range request {
		if _, err = q.requests.Write(part); err != nil {
			break
		}
	}
	if err == nil {
		err = q.replies.Decode(answer)
	}
	if err == nil {
		return nil
	}
	q.stop()
	complaint := strings.TrimSpace(q.stderr.String())
	return fmt.Errorf("%s: %s (%w)", q.process.Path, complaint[strings.LastIndexByte(complaint, '\n')+1:], err)
}

func (q *peer) stop() {
	q.requests.Close()
	_ = q.process.Wait() // ask has reported any failure that matters
}

package parquet

import (
	"errors"
	"fmt"
	"io"
	"net/url"
	"os"
	"slices"
	"strings"

	pq "github.com/parquet-go/parquet-go"
	thrift "github.com/parquet-go/parquet-go/format"

	"proxfit/internal/format"
)

// A file is an open Parquet file, with a cursor in each column.
type file struct {
	source  *os.File
	groups  []pq.RowGroup
	starts  []int64 // the first row of each group, and then the number of rows
	columns []column

	group int   // that the cursors are in, or −1
	next  int64 // the row that they give next
}

// guarded turns the library's panics on a damaged file into an error.
func guarded(read func() error) (err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = corrupt(fmt.Errorf("%v", cause))
		}
	}()
	return read()
}

func corrupt(cause error) error {
	return fmt.Errorf("the Parquet file is truncated or corrupt, or is written in a way that cannot be read: %.200q", cause.Error())
}

func open(f *format.File) (*file, error) {
	if f.Sequential {
		return nil, errors.New("a Parquet file cannot be piped or compressed as a whole: save it, or unpack it")
	}
	source, err := os.Open(f.Path)
	if err != nil {
		return nil, err
	}
	opened := &file{source: source, starts: []int64{0}, group: -1}
	if err := guarded(func() error { return opened.readFooter(f) }); err != nil {
		source.Close()
		return nil, err
	}
	return opened, nil
}

func (f *file) readFooter(from *format.File) error {
	const mostRows = 1 << 48
	footer, err := pq.OpenFile(f.source, from.Size, pq.SkipPageIndex(true), pq.SkipBloomFilters(true))
	if err != nil {
		return corrupt(err)
	}
	f.groups = footer.RowGroups()
	for k, group := range f.groups {
		if rows := group.NumRows(); rows < 0 || rows > mostRows-f.starts[k] {
			return corrupt(fmt.Errorf("a row group of %d rows", rows))
		}
		f.starts = append(f.starts, f.starts[k]+group.NumRows())
	}
	leaves := slices.DeleteFunc(slices.Clone(footer.Metadata().Schema), func(e thrift.SchemaElement) bool { return !e.Type.Valid })
	for _, node := range footer.Root().Columns() {
		f.addColumns(node, leaves)
	}
	for _, folder := range from.Partition {
		f.addPartition(folder)
	}
	if len(f.columns) == 0 || len(f.columns) > format.MaxColumns {
		return fmt.Errorf("the table has %d columns", len(f.columns))
	}
	return nil
}

// addColumns adds a column for each field of a record, named like address.city.
func (f *file) addColumns(node *pq.Column, leaves []thrift.SchemaElement) {
	c := column{name: format.CleanText(strings.Join(node.Path(), ".")), chunk: node.Index()}
	switch {
	case node.Repeated() || !node.Leaf() && (node.Type().LogicalType() != nil || slices.ContainsFunc(node.Columns(), (*pq.Column).Repeated)):
		c.unreadable = "lists or maps"
	case node.Leaf():
		c.setType(node.Type(), &leaves[node.Index()])
	default:
		for _, child := range node.Columns() {
			f.addColumns(child, leaves)
		}
		return
	}
	if c.unreadable != "" {
		c.chunk = noChunk
	}
	f.columns = append(f.columns, c)
}

// addPartition adds the column for which Hive, Spark and pyarrow write a folder called name=value.
func (f *file) addPartition(folder string) {
	name, value, _ := strings.Cut(folder, "=")
	if decoded, err := url.PathUnescape(value); err == nil {
		value = decoded
	}
	c := column{name: format.CleanText(name), chunk: noChunk, appendText: appendBytes}
	if value != "__HIVE_DEFAULT_PARTITION__" {
		c.value = pq.ByteArrayValue([]byte(value))
	}
	if !slices.ContainsFunc(f.columns, func(own column) bool { return own.name == c.name }) {
		f.columns = append(f.columns, c)
	}
}

// eachRow moves the wanted columns to each of rows lo to hi − 1, for as long as visit asks for more.
// The wanted columns must be the same in every call.
func (f *file) eachRow(lo, hi int64, wanted func(column int) bool, visit func() (more bool, err error)) error {
	var moving []*column
	for k := range f.columns {
		if f.columns[k].chunk != noChunk && wanted(k) {
			moving = append(moving, &f.columns[k])
		}
	}
	for row := lo; row < hi; row++ {
		if f.group < 0 || row != f.next || row == f.starts[f.group+1] {
			f.seek(row, moving)
		}
		f.next++
		for _, c := range moving {
			if len(c.ahead) == 0 {
				if err := c.refill(); err != nil {
					return corrupt(err)
				}
			}
			c.value, c.ahead = c.ahead[0], c.ahead[1:]
		}
		if more, err := visit(); !more {
			return err
		}
	}
	return nil
}

// seek makes a row the next one of these columns.
func (f *file) seek(row int64, moving []*column) {
	if f.group < 0 || row < f.next || row >= f.starts[f.group+1] {
		after, _ := slices.BinarySearch(f.starts, row+1)
		f.group, f.next = after-1, f.starts[after-1]
		chunks := f.groups[f.group].ColumnChunks()
		for _, c := range moving {
			c.close()
			c.pages = chunks[c.chunk].Pages()
		}
	}
	for _, c := range moving {
		n := min(row-f.next, int64(len(c.ahead)))
		c.ahead, c.skip = c.ahead[n:], c.skip+row-f.next-n
	}
	f.next = row
}

func (f *file) Close() {
	for k := range f.columns {
		f.columns[k].close()
	}
	f.source.Close()
}

// A cursor gives the values of one column of a row group.
type cursor struct {
	pages  pq.Pages
	page   pq.Page
	values pq.ValueReader // of the page; nil when it has no more
	skip   int64          // values to pass over
	buffer []pq.Value
	ahead  []pq.Value // in buffer
}

// refill makes ahead hold some values.
func (c *cursor) refill() (err error) {
	const batch = 128 // values, so that those of hundreds of columns stay in cache
	if c.buffer == nil {
		c.buffer = make([]pq.Value, batch)
	}
	for len(c.ahead) == 0 {
		if c.values == nil {
			pq.Release(c.page)
			if c.page, err = c.pages.ReadPage(); err != nil {
				return err
			}
			if c.skip >= c.page.NumValues() {
				c.skip -= c.page.NumValues()
				continue
			}
			c.values = c.page.Values()
		}
		n, err := c.values.ReadValues(c.buffer)
		if errors.Is(err, io.EOF) || n == 0 && err == nil {
			c.values = nil
		} else if err != nil {
			return err
		}
		passed := min(c.skip, int64(n))
		c.ahead, c.skip = c.buffer[passed:n], c.skip-passed
	}
	return nil
}

func (c *cursor) close() {
	if c.pages != nil {
		pq.Release(c.page)
		c.pages.Close()
	}
	*c = cursor{buffer: c.buffer}
}

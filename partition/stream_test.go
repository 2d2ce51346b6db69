package partition

import (
	"strings"
	"testing"

	"proxfit/internal/fault"
	"proxfit/internal/format"
	"proxfit/kernels"
	"proxfit/mpi"
)

// stream collects the batches in the order that StreamRows promises: by round, then by rank.
func stream(t testing.TB, ranks int, o Options, paths ...string) (*dataset, error) {
	t.Helper()
	d := &dataset{}
	err := onRanks(t, ranks, 1, func(c *mpi.Comm, team *kernels.Team) error {
		notes, err := StreamRows(c, team, paths, o, func(rows *Rows) error {
			for rank := range ranks {
				c.Barrier()
				if rank != c.Rank() {
					continue
				}
				if rows.First != int64(len(d.Rows)) {
					t.Errorf("rank %d starts at row %d, not %d", rank, rows.First, len(d.Rows))
				}
				d.append(rows)
			}
			return nil
		})
		d.Notes = notes
		return err
	})
	return d, err
}

func TestReadingByAStoredSchema(t *testing.T) {
	const table, unnamed = "size,colour,y\n1,red,no\n2,blue,yes\n", "1,0.5,7\n1,0.25,8\n"
	for trained, examples := range map[string][]example{
		"1 1:1 3:1\n": {
			{name: "unseen feature", text: "1 1:1\n1 9:1\n", rows: "1 1:1 / 1", note: "ignored 1 value of features unseen"},
			{name: "index 0", text: "1 0:1 3:2\n", rows: "1 3:2", note: "one-based"},
			{name: "empty line", text: "1 1:1\n\n# c\n1 3:1\n", rows: "1 1:1 / 1 3:1", note: "1 empty line, with no prediction: line 2"},
			{name: "unsorted, no labels", text: "3:1 1:2\n", rows: "NaN 1:2 3:1"},
			{name: "no labels", text: "1:1 2:2\n", rows: "NaN 1:1 2:2"},
			{name: "a table", text: table, refusal: "trained on LIBSVM text"},
		},
		"1 0:1 2:1\n": {{name: "stored base", text: "1 1:5 2:6\n", rows: "1 1:5 2:6"}},
		table: {
			{name: "reordered", text: "Y;id;COLOUR;size\nyes;x;red;2,5\n", rows: "yes size:2.5 colour=red:1"},
			{name: "no target", text: "colour,size\nblue,3\n", rows: "NaN size:3 colour=blue:1"},
			{name: "empty target", text: "size,colour,y\n3,blue,\n", rows: "NaN size:3 colour=blue:1"},
			{name: "unseen texts", text: "size,colour,y\n3,pink,maybe\n", rows: "-1 size:3", note: "1 cell with a category unseen"},
			{name: "features alone, no header", text: "3,red\n4,red\n", rows: "NaN size:3 colour=red:1 / NaN size:4 colour=red:1", note: "model's order"},
			{name: "lacks a column", text: "size,y\n1,no\n", refusal: `needs the column "colour"`},
			{name: "missing value", text: "size,colour\n,red\n", rows: "NaN", note: `1 row cannot be scored, so the prediction is NA: line 2 (column "size" is missing)`},
			{name: "stray text", text: "size,colour\n1,red\nbig,red\n", rows: "NaN size:1 colour=red:1 / NaN", note: `line 3 (in column "size", "big" is not a number)`},
			{name: "empty cells", text: "size,colour\n,\n1,red\n", rows: "NaN / NaN size:1 colour=red:1", note: "NA: line 2"},
			{name: "empty lines", text: "size,colour\n\n1,red\n\n", rows: "NaN size:1 colour=red:1", note: "2 empty lines, with no prediction: line 2, line 4"},
			{name: "names the unseen", text: "size,colour\n1,red\n1,pink\n1,grey\n1,pink\n", rows: "NaN size:1 colour=red:1 / NaN size:1 / NaN size:1 / NaN size:1",
				note: `3 cells with a category unseen in training: column "colour" has "pink", "grey" (first on line 3)`},
			{name: "names the labels", text: "size,colour,y\n1,red,no.\n", rows: "-1 size:1 colour=red:1", note: `has "no." (first on line 2), where the model has "no", "yes"`},
			{name: "LIBSVM", text: "1 1:1\n", refusal: "trained on a table"},
		},
		"x,y\n1,2\n":                      {{name: "one column", text: "x\n5\n6\n", rows: "NaN x:5 / NaN x:6"}, {name: "its empty cell", text: "x\n5\n\n6\n", rows: "NaN x:5 / NaN / NaN x:6", note: "NA: line 3"}},
		"on,y\nTrue,1\nFalse,0\nTrue,1\n": {{name: "booleans", text: "on\nFALSE\ntrue\n", rows: "NaN on=False:1 / NaN on=True:1"}},
		"1:2 1:1\n0:1 2:1\n":              {{name: "label and weight", text: "2:3 1:1\n", rows: "2*3 1:1"}, {name: "no label after weights", text: "1:3 2:1\n", rows: "NaN 1:3 2:1", note: "having no label"}},
		unnamed: {
			{name: "by position", text: "0,2,3\n", rows: "0 column2:2 column3:3"},
			{name: "by position, no target", text: "2,3\n", rows: "NaN column2:2 column3:3"},
			{name: "too wide", text: "1,2,3,4\n", refusal: "has 4 columns"},
		},
	} {
		schema := mustLoad(t, Options{}, write(t, trained)).Schema
		for _, e := range examples {
			t.Run(e.name, func(t *testing.T) {
				for _, ranks := range []int{1, 3} {
					d, err := stream(t, ranks, Options{Format: format.Options{Schema: &schema}}, write(t, e.text))
					e.check(t, d, err)
				}
			})
		}
	}
}

func TestStreamKeepsOrderAndLinesAcrossRounds(t *testing.T) {
	lines := randomLIBSVM(2500, 20, 0.5)
	text := strings.Join(lines, "#"+strings.Repeat(" ", 4000)+"\n") // three batches, at little cost
	o := Options{Format: format.Options{Schema: &format.Schema{Format: format.LIBSVM, Base: 1, Features: 20}}, MemoryLimit: 5 << 20}
	path := write(t, text)
	d, err := stream(t, 2, o, path, write(t, gzipped(lines[0])))
	if err != nil {
		t.Fatal(err)
	}
	checkAgainstNaive(t, strings.Join(lines, "")+lines[0], d)

	_, err = stream(t, 2, o, write(t, lines[0]), write(t, text+"1 2:x\n"))
	wantRefusal(t, err, "line 5000: ")

	err = onRanks(t, 2, 1, func(c *mpi.Comm, team *kernels.Team) error {
		_, err := StreamRows(c, team, []string{path}, o, func(*Rows) error {
			return []error{nil, fault.Inputf("the disk is full")}[c.Rank()]
		})
		return err
	})
	wantRefusal(t, err, "the disk is full")
}

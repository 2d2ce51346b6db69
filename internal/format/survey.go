package format

// A Survey is what must be known about data before it is parsed.
type Survey struct {
	Lines         int64
	Rows, Entries int64 // upper bounds, and exact for most files
	Scratch       int64 // bytes that parsing needs beside the rows
	// Indices is a guess from the ends of each line, which is right if rows are sorted.
	Indices IndexRange
	Found   Findings
	// Census is where a reader counts a table's cells. All pieces of one thread share it.
	Census *Census
}

// Append extends s with the survey of the rows that follow.
func (s *Survey) Append(next Survey) {
	s.Lines += next.Lines
	s.Rows += next.Rows
	s.Entries += next.Entries
	s.Scratch += next.Scratch
	s.Indices.Add(next.Indices)
	s.Found.Append(next.Found)
	if next.Census != nil {
		s.Census.Add(next.Census)
	}
}

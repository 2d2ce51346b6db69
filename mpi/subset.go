package mpi

// Subset is a collective that runs body on the first n ranks as if they were all, while the others wait
// without sending. As in Run, an error ends the whole run unless it is an orderly stop, which every rank
// gets back.
func (c *Comm) Subset(n int, body func(*Comm) error) (err error) {
	checkRange("subset size", n, 1, c.size+1)
	if size := c.size; c.rank < n {
		c.size = n
		err = body(c)
		c.size = size
	}
	if fatal(err) {
		panic(unwind{err}) // the rest of the subset may be waiting for this rank
	}
	c.Bcast(0, nil)
	return c.Agree(err)
}

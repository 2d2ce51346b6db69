package partition

func (l *loader) attachVectors(rows *Rows) error { return nil }

//go:build cgo

package mpi

// finish ends this process's part in the run, given how its body ended. It reports whether all ranks got
// here, and returns the run's error if this process is the one to report it.
func (m *member) finish(err error) (together bool, report error) {
	m.world.stopHeartbeat()
	if m.ending.silent == nil {
		together, report = m.finishWithAll(err)
	}
	if m.ending.silent != nil && !together {
		m.watchdog.stop()
		return false, m.finishWithoutSilent(err)
	}
	return together, report
}

func (m *member) finishWithAll(err error) (together bool, report error) {
	if m.rank == 0 {
		m.runError.add(0, err)
		together = m.releaseAll()
		return together, m.runError.err
	}
	m.watchdog.stop() // rank 0 may take its time over the results
	if err != nil {
		m.world.send(0, Message{Tag: tagError, Data: encodeError(err)})
	}
	if fatal(err) && !m.acknowledged() {
		return false, err
	}
	if !m.awaitEnd(m.flushed) {
		return false, nil
	}
	m.signal(0, tagFinished)
	return m.awaitEnd(func() bool { return m.released }), nil
}

// releaseAll waits for the other ranks to finish, unwinding them if any has failed, and releases them.
func (m *member) releaseAll() bool {
	allFinished := func() bool { return m.finished == m.size-1 && m.flushed() }
	m.await(func() bool { return allFinished() || m.failed() }, forever)
	m.watchdog.stop()
	if m.failed() {
		m.signalAbove(tagAbort)
		if !m.await(allFinished, m.now()+grace) {
			return false
		}
	}
	m.signalAbove(tagRelease)
	return m.awaitEnd(m.flushed)
}

// acknowledged waits for a lower rank to take over this rank's failure. That is rank 0 unless it is stuck;
// then the failed ranks abort those above them, which leaves the lowest to report.
func (m *member) acknowledged() bool {
	if m.await(m.failed, m.now()+grace*3/4) {
		return true
	}
	m.signalAbove(tagAbort)
	return m.await(m.failed, m.now()+grace/4)
}

// awaitEnd waits until done. After a failure it gives up, though later than the rank that reports.
func (m *member) awaitEnd(done func() bool) bool {
	m.await(func() bool { return done() || m.failed() }, forever)
	return m.await(done, m.now()+2*grace)
}

func (m *member) flushed() bool { return !m.world.inFlight() }

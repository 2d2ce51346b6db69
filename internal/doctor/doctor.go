// Package doctor examines how ranks have been launched: their cores, their memory, their data and the network.
package doctor

import (
	"encoding/json"
	"fmt"
	"os"

	"proxfit/internal/cores"
	"proxfit/internal/experiment/scaling"
	"proxfit/kernels"
	"proxfit/mpi"
	"proxfit/partition"
)

// Report is what Examine finds.
type Report struct {
	MPI      string           `json:"mpi"`      // empty in a build without
	Launcher string           `json:"launcher"` // empty without one
	Ranks    []Rank           `json:"ranks"`
	Data     *Data            `json:"data,omitempty"`
	Network  *scaling.Network `json:"network,omitempty"` // with several ranks, like Messages
	Messages *Messages        `json:"messages,omitempty"`
	Warnings []string         `json:"warnings"`
}

// Rank is what one rank has to work with.
type Rank struct {
	Rank    int    `json:"rank"`
	Host    string `json:"host"`
	Cores   int    `json:"cores"`   // that it may run on
	Binding string `json:"binding"` // their numbers
	Share   int    `json:"share"`   // of those, once ranks that may run on the same ones have split them
	Threads int    `json:"threads"`
	Memory  int64  `json:"memory"` // in bytes
	Kernels string `json:"kernels"`
}

// Data says whether every rank sees the same files.
type Data struct {
	Files int    `json:"files"`
	Bytes int64  `json:"bytes"`
	Error string `json:"error,omitempty"`
}

// Examine is collective, and its report holds on rank 0. Its error is the first fault that would spoil a run.
func Examine(c *mpi.Comm, team *kernels.Team, paths []string) (r Report, err error) {
	r = Report{MPI: mpi.Library(), Launcher: mpi.Launcher(), Ranks: gatherRanks(c, team)}
	r.Warnings = warnings(r.Ranks, mpi.Launched(), cores.Asked())
	if len(paths) > 0 {
		r.Data = &Data{}
		if r.Data.Files, r.Data.Bytes, err = partition.Survey(c, paths); err != nil {
			r.Data.Error = err.Error()
		}
	}
	if c.Size() == 1 {
		return r, err
	}
	r.Network, r.Messages = new(scaling.MeasureNetwork(c)), new(verifyMessages(c, c.Send))
	if r.Messages.Damaged > 0 {
		err = fmt.Errorf("%d of %d long messages arrived damaged: no result can be trusted on this network", r.Messages.Damaged, r.Messages.Count)
	}
	return r, err
}

func gatherRanks(c *mpi.Comm, team *kernels.Team) (ranks []Rank) {
	own := Rank{Rank: c.Rank(), Share: cores.Share(c), Threads: team.Size(), Memory: partition.MemoryLimit(c), Kernels: kernels.ISA()}
	own.Host, _ = os.Hostname() // only a label
	own.Cores, own.Binding = cores.Binding()
	text, _ := json.Marshal(own) // plain fields, here and below
	for rank, theirs := range c.Gather(0, text) {
		ranks = append(ranks, Rank{})
		_ = json.Unmarshal(theirs, &ranks[rank])
	}
	return ranks
}

// warnings names the set-ups that work, but slowly. asked is the cores that Slurm was asked to give each task, or 0.
func warnings(ranks []Rank, launched bool, asked int) []string {
	found := []string{}
	warn := func(applies func(Rank) bool, text string) {
		var affected []Rank
		for _, r := range ranks {
			if applies(r) {
				affected = append(affected, r)
			}
		}
		if len(affected) > 0 {
			found = append(found, fmt.Sprintf("%d of %d ranks, first rank %d on %s: %s", len(affected), len(ranks), affected[0].Rank, affected[0].Host, text))
		}
	}
	warn(func(r Rank) bool { return r.Threads > r.Share }, "more threads than cores of their own; start fewer ranks or threads, or bind them apart")
	warn(func(r Rank) bool { return launched && r.Cores < asked }, fmt.Sprintf("bound to fewer than the %d CPUs that Slurm was asked for; check the launcher's binding", asked))
	warn(func(r Rank) bool { return r.Threads < ranks[0].Threads }, "fewer threads than rank 0, so others will wait for them; --shares can make up for it")
	return found
}

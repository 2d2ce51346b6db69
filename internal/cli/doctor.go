package cli

import (
	"cmp"
	"fmt"
	"io"
	"time"

	"proxfit/internal/doctor"
	"proxfit/internal/report"
	"proxfit/kernels"
	"proxfit/mpi"
)

type doctorCmd struct {
	Data []string `arg:"" optional:"" help:"Data that every rank should see."`
	JSON bool     `help:"Print one JSON object."`

	rankFlags
}

func (*doctorCmd) Help() string {
	return `Start it as you would start train. It exits with 2 if the ranks do not see the same data, and with 1 if a message is damaged.

Examples:

	mpirun -n 4 proxfit doctor data.svm
	srun --mpi=pmix proxfit doctor data.svm --json`
}

func (cmd *doctorCmd) Run(env *environment) error {
	return cmd.run(env, func(c *mpi.Comm, t *kernels.Team) error {
		found, fault := doctor.Examine(c, t, cmd.Data)
		if c.Rank() != 0 {
			return nil
		}
		for _, warning := range found.Warnings {
			env.warnf("%s", warning)
		}
		if !cmd.JSON {
			printDiagnosis(env.Stdout, found)
			return fault
		}
		return cmp.Or(printJSON(env.Stdout, struct {
			doctor.Report
			Simulate string `json:"simulate,omitempty"`
		}{found, simulationFlags(found)}), fault)
	})
}

func printDiagnosis(w io.Writer, r doctor.Report) {
	ranks := report.Table{Head: []string{"rank", "host", "cores", "binding", "own cores", "threads", "memory", "kernels"}}
	for _, rank := range r.Ranks {
		ranks.Add(fmt.Sprint(rank.Rank), printable(rank.Host), fmt.Sprint(rank.Cores), rank.Binding, fmt.Sprint(rank.Share),
			fmt.Sprint(rank.Threads), report.Bytes(float64(rank.Memory)), rank.Kernels)
	}
	t := newFacts()
	t.add("MPI", "%s", cmp.Or(r.MPI, "none in this build"))
	t.add("launcher", "%s", cmp.Or(r.Launcher, "none; the ranks are in one process"))
	switch d := r.Data; {
	case d == nil:
		t.add("data", "none was named")
	case d.Error != "":
		t.add("data", "FAILED: %s", printable(d.Error))
	default:
		t.add("data", "every rank sees the same %s, of %s", counted(d.Files, "file"), report.Bytes(float64(d.Bytes)))
	}
	if n, m := r.Network, r.Messages; n != nil {
		t.add("network", "latency %.3g µs, bandwidth %s/s, %s", 1e6*n.Latency, report.Bytes(n.Bandwidth), n.Source)
		t.add("simulate", "%s", simulationFlags(r))
		t.add("messages", "%d damaged of %d long ones, %s in all", m.Damaged, m.Count, report.Bytes(float64(m.Bytes)))
	}
	fmt.Fprintf(w, "%s\n%s", ranks, t)
}

// simulationFlags returns the flags that simulate the ranks and their network.
func simulationFlags(r doctor.Report) string {
	if r.Network == nil {
		return ""
	}
	latency := max(1, time.Duration(r.Network.Latency*float64(time.Second)))
	return fmt.Sprintf("--simulate %d --latency %dns --bandwidth %.0fMB/s", len(r.Ranks), latency.Nanoseconds(), max(1, r.Network.Bandwidth/1e6))
}

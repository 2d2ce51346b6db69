package mpi

import (
	"fmt"
	"os"
	"testing"
	"time"

	"proxfit/internal/fault"
	"proxfit/internal/testkit"
)

// scenarioVariable makes the test binary a program that runs one of the scenarios.
const scenarioVariable = "PROXFIT_TEST_SCENARIO"

var scenarios = map[string]func(*Comm) error{
	"conform": conform,
	"nothing": func(*Comm) error { return nil },
}

var warnings string // that a scenario has had so far

var (
	overTCP = []string{"OMPI_MCA_btl=self,tcp", "OMPI_MCA_btl_tcp_if_include=lo"}
	overUCX = []string{"OMPI_MCA_pml=ucx", "OMPI_MCA_pml_ucx_tls=any", "OMPI_MCA_pml_ucx_devices=any", "MPIR_CVAR_NOLOCAL=1"} // the last for MPICH
)

func TestMain(m *testing.M) {
	name := os.Getenv(scenarioVariable)
	if name == "" {
		os.Exit(m.Run())
	}
	silence, _ := time.ParseDuration(os.Getenv("SILENCE"))
	warn := func(text string) {
		warnings += text + "\n"
		fmt.Fprintln(os.Stderr, "warning:", text)
	}
	err := Run(Config{Warn: warn, Silence: silence}, scenarios[name])
	if err != nil {
		fmt.Fprintln(os.Stderr, "proxfit: error:", err)
	}
	Exit(fault.ExitCode(err))
}

func self(t testing.TB) string {
	t.Helper()
	path, err := os.Executable()
	if err != nil {
		t.Fatal(err)
	}
	return path
}

// mpirun runs a scenario on real ranks, or as a plain process when ranks is 0.
func mpirun(t testing.TB, ranks int, scenario string, env ...string) testkit.Output {
	t.Helper()
	cmd := testkit.Launch(t, ranks, self(t))
	cmd.Env = append(append(cmd.Env, scenarioVariable+"="+scenario), env...)
	return testkit.Capture(t, cmd)
}

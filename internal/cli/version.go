package cli

import (
	"cmp"
	"fmt"
	"runtime"
	"runtime/debug"
	"slices"

	"proxfit/internal/model"
	"proxfit/kernels"
	"proxfit/mpi"
)

// version is set by the Makefile, through the linker.
var version string

type build struct {
	Version     string `json:"version"`
	Go          string `json:"go"`
	Platform    string `json:"platform"`
	MPI         bool   `json:"mpi"`
	Kernels     string `json:"kernels"`
	ModelFormat int    `json:"model_format"`
}

func currentBuild() build {
	b := build{
		Version: version, Go: runtime.Version(), Platform: runtime.GOOS + "/" + runtime.GOARCH,
		Kernels: kernels.ISA(), ModelFormat: model.Version,
	}
	if info, ok := debug.ReadBuildInfo(); ok {
		b.Version = cmp.Or(version, info.Main.Version)
		b.MPI = slices.Contains(info.Settings, debug.BuildSetting{Key: "CGO_ENABLED", Value: "1"})
	}
	return b
}

type versionCmd struct {
	JSON bool `help:"Print one JSON object."`
}

func (cmd *versionCmd) Run(env *environment) error {
	b := currentBuild()
	if cmd.JSON {
		return printJSON(env.Stdout, b)
	}
	ranks := mpi.Library() + ", in-process, simulated"
	if !b.MPI {
		ranks = "in-process, simulated (built without MPI)"
	}
	_, err := fmt.Fprintf(env.Stdout, "proxfit %s\nbuilt with    %s for %s\nranks         %s\nkernels       %s\nmodel format  %d\n",
		b.Version, b.Go, b.Platform, ranks, b.Kernels, b.ModelFormat)
	return err
}

package job

import (
	"cmp"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"regexp"
	"slices"

	"proxfit/internal/checkpoint"
	"proxfit/internal/fault"
	"proxfit/internal/model"
	"proxfit/internal/safefile"
)

// checkFiles refuses a missing list or an output that cannot be written, before any time is spent.
func (j *job) checkFiles() (err error) {
	cfg, output := j.Config, j.Output
	lists := []string{cfg.GroupFile, cfg.PenaltyWeightsFile, cfg.BoundsFile}
	for _, path := range lists {
		if _, err := os.Stat(path); path != "" && err != nil {
			return fault.Inputf("cannot read %s: %w", path, errors.Unwrap(err))
		}
	}
	if j.pathModel(0) != "" {
		if err := os.MkdirAll(cfg.Output, 0o777); err != nil {
			return fault.Inputf("cannot make the folder %s: %w", cfg.Output, errors.Unwrap(err))
		}
		output = j.pathModel(0)
	}
	if cfg.Checkpoint != "" {
		if j.lock, err = checkpoint.Acquire(cfg.Checkpoint); err != nil {
			return err
		}
		if err := checkpoint.Prepare(cfg.Checkpoint); err != nil {
			return err
		}
	}
	switch {
	case sharesFile(output, cfg.Trace):
		return fault.Inputf("the model and the trace cannot both go to %s", output)
	case sharesFile(cfg.Coefficients, cfg.Trace, cfg.Output):
		return fault.Inputf("the coefficients need a file of their own, not %s", cfg.Coefficients)
	case sharesFile(cfg.Report, cfg.Trace, cfg.Output, cfg.Coefficients):
		return fault.Inputf("the report needs a file of its own, not %s", cfg.Report)
	}
	inputs := slices.Concat(cfg.Data, lists, []string{cfg.Input.Labels, cfg.Input.WeightFile, cfg.Input.OffsetFile, cfg.Input.FoldFile, cfg.Input.EventFile})
	return cmp.Or(checkOutput(output, inputs), checkOutput(cfg.Trace, inputs), checkOutput(cfg.Coefficients, inputs), checkOutput(cfg.Report, inputs))
}

func sharesFile(path string, others ...string) bool {
	return path != "" && path != os.DevNull && slices.ContainsFunc(others, func(other string) bool { return filepath.Clean(other) == filepath.Clean(path) })
}

var pathModelName = regexp.MustCompile(`^model-\d{3,}\.json$`)

// removeEarlierModels leaves a path's folder with only this run's models. A file is another run's only if it is
// both named like one and a proxfit model.
func (j *job) removeEarlierModels(own []Step) error {
	entries, err := os.ReadDir(j.Output)
	written := map[string]bool{}
	for _, step := range own {
		written[step.Model] = true
	}
	for _, entry := range entries {
		path := filepath.Join(j.Output, entry.Name())
		if err == nil && entry.Type().IsRegular() && pathModelName.MatchString(entry.Name()) && !written[path] && model.IsModel(path) {
			err = os.Remove(path)
		}
	}
	if err != nil {
		return fmt.Errorf("cannot remove an earlier run's models: %w", err)
	}
	return nil
}

func checkOutput(path string, inputs []string) error {
	if path == "" {
		return nil
	}
	return cmp.Or(safefile.Spare(path, inputs...), safefile.Check(path))
}

// describeFile tells files apart by their content. A pipe has been read already, and cannot be told.
func describeFile(path string) string {
	if path == "" {
		return ""
	}
	if info, err := os.Stat(path); err != nil || !info.Mode().IsRegular() {
		return "a stream"
	}
	file, err := os.Open(path)
	digest := sha256.New()
	if err == nil {
		defer file.Close()
		_, err = io.Copy(digest, file)
	}
	if err != nil {
		return "an unreadable file"
	}
	return fmt.Sprintf("a file with SHA-256 %.8x", digest.Sum(nil))
}

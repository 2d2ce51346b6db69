package cli

import (
	"fmt"
	"os"
	"path/filepath"

	"proxfit/internal/fault"
	"proxfit/internal/model"
	"proxfit/internal/report"
)

// A listedModel is one model of a folder.
type listedModel struct {
	File      string   `json:"file"`
	Loss      string   `json:"loss"`
	L1        float64  `json:"l1"`
	L2        float64  `json:"l2"`
	Nonzeros  int      `json:"nonzeros"`
	Objective float64  `json:"objective"`
	Gap       *float64 `json:"gap"`
	Status    string   `json:"status"`
}

// listFolder shows a line for each model, by name, which is the order of a path.
func (cmd *inspectCmd) listFolder(env *environment) error {
	if cmd.Top != nil {
		return fault.Inputf("--top lists one model's weights, but %s is a folder: name a file in it", cmd.Model)
	}
	models, err := readFolder(cmd.Model)
	if err != nil {
		return err
	}
	if cmd.JSON {
		return printJSON(env.Stdout, struct {
			Models []listedModel `json:"models"`
		}{models})
	}
	t := report.Table{Words: 3, Head: []string{"file", "loss", "status", "l1", "l2", "non-zeros", "objective"}}
	for _, m := range models {
		t.Add(printable(m.File), m.Loss, printable(m.Status), report.Number(m.L1), report.Number(m.L2), fmt.Sprint(m.Nonzeros), fmt.Sprintf("%.9g", m.Objective))
	}
	_, err = fmt.Fprint(env.Stdout, t)
	return err
}

// readFolder passes over the files that are not proxfit's models.
func readFolder(dir string) (models []listedModel, err error) {
	entries, err := os.ReadDir(dir)
	if err != nil {
		return nil, fault.Inputf("%w", err)
	}
	for _, entry := range entries {
		path := filepath.Join(dir, entry.Name())
		if info, err := os.Stat(path); err != nil || !info.Mode().IsRegular() || !model.IsModel(path) {
			continue
		}
		m, err := model.Read(path)
		if err != nil {
			return nil, err
		}
		listed := listedModel{entry.Name(), m.Loss, m.L1, m.L2, 0, m.Objective, m.Gap, m.Status}
		for _, v := range m.Vectors {
			for range v.Weights {
				listed.Nonzeros++
			}
		}
		models = append(models, listed)
	}
	if models == nil {
		return nil, fault.Inputf("the folder %s has no proxfit model", dir)
	}
	return models, nil
}

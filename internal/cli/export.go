package cli

import (
	"bufio"

	"proxfit/internal/fault"
	"proxfit/internal/model"
	"proxfit/internal/safefile"
)

type exportCmd struct {
	Model  string `arg:"" name:"MODEL" help:"A proxfit or LIBLINEAR model."`
	Format string `required:"" enum:"liblinear,csv" placeholder:"liblinear|csv" help:"A model for liblinear-predict, or a table of the coefficients."`
	Output string `short:"o" default:"-" placeholder:"FILE" help:"Write here instead of to standard output."`
}

func (*exportCmd) Help() string {
	return `Examples:

	proxfit export model.json --format csv -o coefficients.csv
	proxfit export model.json --format liblinear -o model.txt
	liblinear-predict test.svm model.txt labels.txt`
}

func (cmd *exportCmd) Run(env *environment) error {
	if err := safefile.Spare(cmd.Output, cmd.Model); err != nil {
		return err
	}
	m, err := model.Read(cmd.Model)
	if err != nil {
		return err
	}
	safefile.DiscardOnSignal()
	return safefile.Write(cmd.Output, func(w *bufio.Writer) error {
		if cmd.Format == "csv" {
			m.WriteCSV(w)
			return nil
		}
		warnings, err := m.WriteLIBLINEAR(w)
		if err != nil {
			return fault.Inputf("cannot export %s for LIBLINEAR: %w", cmd.Model, err)
		}
		for _, warning := range warnings {
			env.warnf("%s", warning)
		}
		return nil
	})
}

package web

import (
	"cmp"
	"net/url"
	"slices"
	"strconv"

	"github.com/keyward-project/keyward/internal/config"
	"github.com/keyward-project/keyward/internal/search"
)

// driversPage asks which kind of device is to be added.
type driversPage struct {
	Gateway string
	Drivers []driverLink
}

type driverLink struct{ Name, Label, Path string }

type deviceForm struct {
	wiringForm
	Driver     config.DriverForm
	Main, More []control
	// OnMQTT says that the device may need a password.
	OnMQTT, HasPassword bool
}

// driverNamed returns the zero value if there is no such driver.
func driverNamed(drivers []config.DriverForm, name string) config.DriverForm {
	if i := slices.IndexFunc(drivers, func(d config.DriverForm) bool { return d.Name == name }); i >= 0 {
		return drivers[i]
	}
	return config.DriverForm{}
}

// drawDevice draws the form from the driver's description of its settings. That of a new
// device starts with the driver and the settings in the address.
func drawDevice(c *call, f wiringForm) (reply, error) {
	drivers := config.DriverForms()
	driver := driverNamed(drivers, cmp.Or(f.values.Get("driver"), c.text("driver")))
	if driver.Name == "" {
		return page{"gateway-drivers", listDrivers(c, drivers)}, nil
	}
	form := deviceForm{wiringForm: f, Driver: driver, HasPassword: f.values.Has("password")}
	f.suggest("name", unusedDeviceName(f.Others, driver.Name))
	for _, s := range driver.Settings {
		if given := cmp.Or(c.text(s.Key), s.Initial); given != "" {
			f.suggest(s.Key, given)
		}
		if !f.values.Has(s.Key) {
			f.values[s.Key] = s.Default
		}
		form.OnMQTT = form.OnMQTT || s.Key == "topic"
		form.add(c, s)
	}
	return page{"gateway-device", form}, nil
}

func listDrivers(c *call, drivers []config.DriverForm) driversPage {
	p := driversPage{Gateway: c.gateway()}
	for _, d := range drivers {
		query := c.r.URL.Query()
		query.Set("driver", d.Name)
		p.Drivers = append(p.Drivers, driverLink{d.Name, c.Lookup(d.Label), (&url.URL{Path: c.r.URL.Path, RawQuery: query.Encode()}).String()})
	}
	search.SortIn(c.Locale, p.Drivers, func(d driverLink) string { return d.Label })
	return p
}

func unusedDeviceName(h *config.Hardware, driver string) string {
	name := driver
	for n := 2; slices.ContainsFunc(h.Devices, func(d config.Device) bool { return d.Name == name }); n++ {
		name = driver + "-" + strconv.Itoa(n)
	}
	return name
}

// add adds the control for a setting and, for a list of choices, a second one for all but its first.
func (f *deviceForm) add(c *call, s config.Setting) {
	var options []controlOption
	for _, choice := range s.Choices {
		options = append(options, controlOption{Value: choice.Value, Label: c.Lookup(choice.Label)})
	}
	input := f.control(c, s, slices.Clone(options)).Hint(c.Lookup(s.Help))
	input.IsRequired = s.Required && !s.SecretFile
	if s.Advanced || s.SecretFile {
		f.More = append(f.More, input)
	} else {
		f.Main = append(f.Main, input)
	}
	if values := f.values[s.Key]; s.Several || len(values) > 1 {
		f.More = append(f.More, choose("boxes", s.Key, c.T("%s: also these", input.Label), options, values[min(len(values), 1):]...))
	}
}

func (f *deviceForm) control(c *call, s config.Setting, options []controlOption) control {
	label := c.Lookup(s.Label)
	input := f.Text(s.Key, label)
	switch {
	case len(options) > 0:
		input = choose("select", s.Key, label, options, input.Value)
		if !s.Required && cmp.Or(s.Default...) == "" {
			input.Blank = c.T("None")
		}
	case s.Type == config.FlagSetting:
		input.Kind = "flag"
	case s.Type == config.OptionalFlagSetting:
		input = f.OneOf(s.Key, label, "true", c.T("Yes"), "false", c.T("No")).Or(c.T("Not known"))
	case s.Type == config.NumberSetting:
		input.Kind = "number"
	case s.SecretFile:
		input.Blank = c.T("Named after the device")
	case s.Port:
		ports := namesOf(f.Others.Devices, func(d config.Device) string { return config.Values(d).Get(s.Key) })
		input.Options = optionsOf(without(slices.Compact(ports), []string{""}))
	}
	return input
}

// readDevice keeps a device's name and driver, on which its wiring and its keys hang.
func readDevice(c *call, e *wiringEdit, d config.Device) (_ config.Device, err error) {
	if d.Settings != nil {
		e.form.Del("name")
	} else if d, err = config.NewDevice(c.text("driver")); err != nil {
		return d, invalid("%w", err)
	}
	e.form.Del("driver")
	e.form.Del("password")
	if d, err = patchEntry(d, e.form); err != nil {
		return d, err
	}
	if slices.Contains(e.form["has_password"], "true") {
		d.Password = cmp.Or(d.Password, d.PasswordFile())
	} else if e.form.Has("has_password") {
		d.Password = ""
	}
	d.NameSecretFiles()
	return d, nil
}

timezone: Europe/Berlin
calendars:
  - {name: Holidays, dates: ["2031-01-01", "2031-07-07..2031-08-15"], yearly: [2030-12-24..2030-12-26]}
  - {name: "#1; exams", dates: [2031-05-05]}
schedules:
  - name: School hours
    weekly: [{days: [mon-fri], from: "07:00", to: "19:00"}]
    except_calendars: [Holidays]
    calendar_hours:
      - {calendar: "#1; exams", weekly: [{days: [mon], from: "08:00", to: "12:00"}, {days: [tue], from: "09:00", to: "12:00"}]}
qualifications: [{name: Driving licence}, {name: First aid}]
groups: [{name: Staff}, {name: Science, parent: Staff}]
door_groups: [{name: School}]
doors: [{name: Entrance, groups: [School]}, {name: Hall, groups: [School]}]
key_groups: [{name: Keys}, {name: Vehicles, requires: [Driving licence]}]
keys: [{id: V-1, groups: [Keys, Vehicles]}]
people:
  - id: 1
    name: Ada
    groups: [Staff]
    memberships: [{group: Science, valid_from: 2031-02-03, valid_until: 2031-02-14}, {group: Science, valid_from: "2031-09-01 00:00"}]
    qualifications: [{name: Driving licence, valid_until: 2031-03-31}, First aid]
  - {id: 2, name: Ben, valid_from: "2031-01-10 00:00", valid_until: "2031-01-10 13:30"}
rules:
  - {effect: allow, group: Staff, door_group: School, valid_until: 2031-06-30}
  - {effect: allow, group: Staff, key_group: Keys}
  - {effect: allow, person: 2, door: Hall, valid_from: "2031-01-11 14:00", valid_until: "2031-01-12 00:00"}
  - {effect: deny, group: Science, key: V-1, valid_until: 2031-01-31}

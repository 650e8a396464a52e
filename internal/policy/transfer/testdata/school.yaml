timezone: Europe/Riga
resolution: flat
key_limit: 3
overdue_blocks: true
lockdown_exempt: [Caretakers]

schedules:
  - name: School hours
    weekly:
      - {days: [mon-fri], from: "07:00", to: "19:00"}
      - {days: [sat], from: "22:00", to: "06:00"}
    except: ["2027-12-24", "2028-01-03"]

groups:
  - {name: Staff}
  - {name: Caretakers, parent: Staff}
  - {name: Élèves}

door_groups:
  - {name: School}
  - {name: Labs, parent: School}
doors:
  - {name: Main entrance, location: "Ground floor, east", groups: [School]}
  - {name: Chemistry lab, groups: [Labs]}

key_groups:
  - {name: Classrooms}
keys:
  - {id: K-101, label: Room 101, groups: [Classrooms], cabinet: Front office, slot: 1, tag: 00A1B2C3, due_after: 8h}
  - {id: "007", label: Minibus, category: Vehicles, groups: [Classrooms], due_at: "17:30", people_needed: 2}

people:
  - id: 1
    name: Zoë Müller
    email: zoe@example.org
    groups: [Staff]
    badges: ["em4100:0009357203", "uid:BA839D07"]
    key_limit: 2
    pin: "0471"
  - {id: 2, name: Sean O'Neil, groups: [Caretakers], badges: ["h10301:123:45678"], extra_time: true}
  - {id: 3, name: Ann Lee, groups: [Élèves], badges: ["uid:04AF68DAC85A80"], valid_from: "2026-09-01", valid_until: "2030-06-30"}
  - {id: 4, name: Bo Berg, disabled: true}

rules:
  - {effect: allow, group: Staff, door_group: School}
  - {effect: allow, group: Élèves, door_group: School, schedule: School hours}
  - {effect: deny, group: Élèves, door_group: Labs}
  - {effect: allow, group: Staff, key_group: Classrooms}
  - {effect: deny, person: 2, door_group: Labs}

key_conflicts:
  - {name: One at a time, keys: [K-101, "007"]}
reservations:
  - {key: K-101, person: 1, from: "2027-03-01T08:00:00+02:00", until: "2027-03-01T10:00:00+02:00"}
blocks:
  - {badge: "em4100:0000000042", reason: Lost}
lockdowns:
  - {door_group: Labs, exempt: [Staff], reason: Spill, time: "2020-01-01T12:00:00Z"}

schedules:
  - {name: All week, weekly: [{days: [mon-sun], from: "00:00", to: "24:00"}]}
groups: [{name: Staff}, {name: Cleaners}]
door_groups: [{name: School}]
doors: [{name: Lab, groups: [School]}, {name: Workshop, groups: [School]}, {name: Store, groups: [School]}]
key_groups: [{name: Classrooms}]
keys: [{id: K-101, label: Room 101, groups: [Classrooms], cabinet: Office, slot: 1}]
rules:
  - {effect: allow, group: Staff, door_group: School}
  - {effect: allow, group: Staff, key_group: Classrooms}
  - {effect: allow, group: Cleaners, door_group: School, schedule: All week}
# The tests add the crowd to this list.
people:
  - {id: 1, name: Cleo, groups: [Cleaners], badges: ["uid:C1EA0001"]}
  - {id: 2, name: Wanda, groups: [Staff], badges: ["h10301:123:45678"], pin: "4071"}

// A rule is for a group or for a person. The field that is out of sight must not stop the form.
document.addEventListener("input", ({ target }) => {
  if (target.matches("[name=for]")) target.form.querySelector(".for-person [role=combobox]").disabled = target.value !== "person";
});

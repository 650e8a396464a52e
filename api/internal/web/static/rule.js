// A rule is for a group or for a person, and may be about one door or key. A field that is out of sight must not stop the form.
document.addEventListener("input", ({ target }) => {
  if (target.matches("[name=for]")) target.form.querySelector(".for-person [role=combobox]").disabled = target.value !== "person";
  if (!target.matches("select[name=target]")) return;
  for (const input of target.form.querySelectorAll("[data-about] [role=combobox]")) input.disabled = input.closest("[data-about]").dataset.about !== target.value;
});

"""Steps in the app, for the tests that drive a browser."""

from pathlib import Path


def expect(locator):
    from playwright import sync_api  # Only a test that has its browser gets this far.

    return sync_api.expect(locator)


def click(page, name, role="button"):
    page.get_by_role(role, name=name).first.click()


def download(page, name):
    with page.expect_download() as started:
        click(page, name)
    path = Path("downloads", started.value.suggested_filename)
    started.value.save_as(path)
    return path


def upload(page, name, path):
    with page.expect_file_chooser() as chooser:
        click(page, name)
    chooser.value.set_files(path)


def region(page, name):
    """Once it is up to date."""
    return page.locator(f"[data-region={name}]:not([inert])")


def answer(page, question, choice):
    """One that decides the tests, and so has no answer chosen."""
    group = region(page, "draft").get_by_role("radiogroup", name=question)
    expect(group).to_be_visible()
    expect(group.get_by_role("radio", checked=True)).to_have_count(0)
    group.get_by_role("radio", name=choice).click()
    expect(group.get_by_role("radio", name=choice)).to_be_focused()

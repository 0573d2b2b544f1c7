# frozen_string_literal: true

module GorgonRuby
  # Which tests are a file's share. minitest and test-unit know only classes, which several files may reopen,
  # and a file may require another or a helper that has tests of its own. Each test must run exactly once.
  class Share
    # `source` is the file of the method, and `home` that of its class, if the class has a name.
    Test = Struct.new(:test_case, :name, :source, :home, :preloaded)
    # test-unit runs it in a class that has no tests, such as a helper's base class.
    BASE_PLACEHOLDER = 'default_test'

    # `required` holds the suite's files that other files require. `first` takes the tests of preloaded helpers.
    # `opened` always holds the classes that the running file has opened.
    def initialize(first, required, opened, scratch)
      @opened = opened
      @first = first.b
      @required = required.map(&:b)
      @scratch = scratch
      @shapes = {}.compare_by_identity
      @seen = {}
      @real = Hash.new { |known, path| known[path] = (File.exist?(path) ? File.realpath(path) : path).b }
      @waiting = []
    end

    # Notes the tests that are new in these classes. The block gives a class's test names.
    def discover(classes, preloaded: false)
      changed = classes.select { |test_case| reshaped?(test_case) }
      classes.each do |test_case|
        next unless changed.any? { |other| test_case <= other }

        yield(test_case).each { |name| note(test_case, name, preloaded) }
      end
    end

    # From each class to the names of its tests that this file runs.
    def take(file)
      mine, @waiting = @waiting.partition { |test| belongs?(test, file.b) }
      mine.each_with_object({}.compare_by_identity) { |test, names| (names[test.test_case] ||= []) << test.name }
    end

    private

    # Far cheaper than asking every class for its tests after every file.
    def reshaped?(test_case)
      own = test_case.public_instance_methods(false).map { |name| test_case.instance_method(name).source_location }
      shape = [own, test_case.ancestors.size]
      (@shapes[test_case] != shape).tap { @shapes[test_case] = shape }
    end

    def note(test_case, name, preloaded)
      source = test_case.instance_method(name).source_location&.first if test_case.method_defined?(name)
      key = [test_case.__id__, name, source]
      return if @seen[key]

      @seen[key] = true
      places = [source, home_of(test_case)].map { |path| path && @real[path] }
      @waiting << Test.new(test_case, name, *places, preloaded)
    end

    def home_of(test_case)
      name = Module.instance_method(:name).bind_call(test_case)
      name && Object.const_source_location(name)&.first
    rescue NameError
      nil
    end

    # A test is left to another file only if that file, loaded alone, surely defines it. Where a method was
    # written does not show that: it may come from a module or a macro.
    def belongs?(test, file)
      return file == test.source if test.source == test.home && @required.include?(test.home)
      return true if file == test.home
      return false if test.name == BASE_PLACEHOLDER && !@opened.include?(test.test_case)
      return file == (@required.include?(test.home) ? test.home : @first) if test.preloaded
      return true if test.home.nil? || test.source == file || @opened.include?(test.test_case)

      !@required.include?(test.home) && claim(test, file)
    end

    # Every worker may load the helper, so the first file to do so on this listener gets its tests.
    def claim(test, file)
      number = "#{test.test_case} #{test.name}".bytes.inject(0) { |sum, byte| (sum * 257 + byte) % (2**127 - 1) }
      path = File.join(@scratch, "claim-#{number}")
      File.symlink(file, path)
      true
    rescue Errno::EEXIST
      File.readlink(path).b == file
    end
  end
end
